import { asList, asObject, asText } from "../../common/objects";
import { asAddress, asChainId, readJsonFile, type Deployed, type Deployments } from "../../sources/deployed";

export const GEMFORGE_FILE = "gemforge.deployments.json";
/** Gemforge generates the diamond's contract, always under this name. */
const DIAMOND = "DiamondProxy";

/** Gemforge 2 keeps `{ target: { chainId, contracts } }`, and Gemforge 1 kept `{ chainId: contracts }`. */
export function readGemforge(file: string, label: string): Deployments[] {
  return Object.entries(asObject(readJsonFile(file))).map(([network, target]) => {
    const contracts = (asList(target) ?? asList(asObject(target).contracts) ?? []).flatMap(contractOf);
    return {
      label,
      network,
      chainId: asChainId(asList(target) ? network : asObject(target).chainId),
      diamonds: contracts.filter(({ name }) => name === DIAMOND).map(({ address }) => ({ address })),
      contracts,
      inputs: [],
    };
  });
}

function contractOf(value: unknown): Deployed[] {
  const entry = asObject(value);
  const onChain = asObject(entry.onChain ?? entry.contract);
  const [name, address] = [asText(entry.name), asAddress(onChain.address)];
  return name && address ? [{ name, address, args: asList(onChain.constructorArgs) }] : [];
}
