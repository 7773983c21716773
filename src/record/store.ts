import { createHash } from "node:crypto";
import path from "node:path";
import type { Compilation, CompilerInput } from "../build/types";
import type { Address } from "../common/hex";
import { withEarlierKeysRead, type EarlierRecord } from "./earlier-keys";
import { filesInMemory, type RecordFiles } from "./files";
import { damaged, parseJsonFile, parseRecord, stableJson, type Shape } from "./json";
import type { ContractRecord, DiamondRecord } from "./types";

export const RECORDS_FOLDER = ".diamond";

export const DIAMOND_SHAPE: Shape = {
  name: "string",
  chainId: "number",
  address: "string",
  init: "array",
  states: "array",
  pending: "array",
  storage: "object",
};
const CONTRACT_SHAPE: Shape = {
  name: "string",
  address: "string",
  codeHash: "string",
  identity: "string",
  abi: "array",
  selectors: "object",
  libraries: "object",
  analysis: "object",
};

/** The records of one network. Its diamonds share one file for each deployed contract. */
export class RecordStore {
  private readonly contracts = new Map<Address, ContractRecord | undefined>();
  private readonly savedInputs = new Map<string, string>();

  constructor(
    readonly files: RecordFiles,
    readonly network: string,
  ) {}

  /** The same records, with every later write kept in memory. */
  draft(): RecordStore {
    return new RecordStore(filesInMemory(this.files), this.network);
  }

  ofNetwork(network: string): RecordStore {
    return new RecordStore(this.files, network);
  }

  /** The path of a file beside the records, such as a journal; undefined when they are not on disk. */
  pathOf(name: string): string | undefined {
    return this.files.folder && path.join(this.files.folder, this.network, name);
  }

  /** The record of the diamond at `address` or, without one, of the diamond that `name` stands for on this network. */
  readDiamond(name: string, address?: Address): DiamondRecord | undefined {
    const main = this.readDiamondFile(`${name}.json`);
    if (address === undefined || main?.address === address) return main;
    return this.readDiamondFile(`${name}.${address}.json`);
  }

  diamonds(): DiamondRecord[] {
    const names = this.files.list(this.network).filter((name) => name.endsWith(".json"));
    return names.flatMap((name) => (this.holdsRecord(name) && this.readDiamondFile(name)) || []);
  }

  /** With `main`, the record's name comes to stand for this diamond; one that it stood for keeps a file of its own. */
  writeDiamond(record: DiamondRecord, { main = false } = {}): void {
    const ownFile = ({ name, address }: DiamondRecord): string => `${name}.${address}.json`;
    const current = this.readDiamondFile(`${record.name}.json`);
    const isOther = current !== undefined && current.address !== record.address;
    if (isOther && main) this.write(ownFile(current), stableJson(current));
    this.write(isOther && !main ? ownFile(record) : `${record.name}.json`, stableJson(record));
  }

  readContract(address: Address): ContractRecord | undefined {
    if (!this.contracts.has(address))
      this.contracts.set(address, this.read(`contracts/${address}.json`, CONTRACT_SHAPE));
    return this.contracts.get(address);
  }

  allContracts(): ContractRecord[] {
    const addresses = this.files.list(`${this.network}/contracts`).map((name) => /^(0x\w{40})\.json$/.exec(name)?.[1]);
    return addresses.flatMap((address) => (address && this.readContract(address)) || []);
  }

  writeContract(record: ContractRecord): void {
    this.readContract(record.address); // throws rather than overwrite a damaged file
    this.write(`contracts/${record.address}.json`, stableJson(record));
    this.contracts.set(record.address, record);
  }

  /** Keeps a compilation's input once, and returns the name under which `readInput` finds it. */
  saveInput(compilation: Pick<Compilation, "id" | "input">): string {
    const saved = this.savedInputs.get(compilation.id);
    if (saved) return saved;
    // Other keys are a toolchain's own, and hold absolute paths.
    const { language, sources, settings } = compilation.input();
    const text = stableJson({ language, sources, settings });
    const name = createHash("sha256").update(text).digest("hex").slice(0, 32);
    this.write(`inputs/${name}.json`, text);
    this.savedInputs.set(compilation.id, name);
    return name;
  }

  readInput(name: string): CompilerInput | undefined {
    const file = `inputs/${path.basename(name)}.json`;
    const text = this.files.read(`${this.network}/${file}`);
    return text === undefined ? undefined : (parseJsonFile(this.displayName(file), text) as CompilerInput);
  }

  /** The path in the project of a diamond's record. */
  displayNameOf(name: string, address: Address): string {
    return this.displayName(this.readDiamond(name)?.address === address ? `${name}.json` : `${name}.${address}.json`);
  }

  displayName(name: string): string {
    return `${RECORDS_FOLDER}/${this.network}/${name}`;
  }

  /** Users may keep other JSON, such as a proposal, beside the records. */
  private holdsRecord(name: string): boolean {
    return /"states":/.test(this.files.read(`${this.network}/${name}`) ?? "");
  }

  private readDiamondFile(name: string): DiamondRecord | undefined {
    const record = this.read<EarlierRecord>(name, DIAMOND_SHAPE);
    if (record?.states.some((state) => !Array.isArray(state?.cuts)))
      throw damaged(this.displayName(name), "a state has no cuts");
    if (!Array.isArray(record?.releases ?? []) || record?.releases?.some((release) => !release?.phase))
      throw damaged(this.displayName(name), "`releases` is not a list of releases");
    return record && withEarlierKeysRead(record);
  }

  private read<T>(name: string, shape: Shape): T | undefined {
    const text = this.files.read(`${this.network}/${name}`);
    return text === undefined ? undefined : parseRecord<T>(this.displayName(name), text, shape);
  }

  private write(name: string, text: string): void {
    const file = `${this.network}/${name}`;
    if (this.files.read(file)?.replaceAll("\r\n", "\n") !== text) this.files.write(file, text);
  }
}
