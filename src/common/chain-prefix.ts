/** The ERC-3770 short names of the chains that Safe's app serves, which it puts before each address that it copies. */
const CHAIN_IDS = new Map(
  Object.entries({
    "0g": 16661,
    arb1: 42161,
    aurora: 1313161554,
    avax: 43114,
    base: 8453,
    basesep: 84532,
    bep: 80069,
    berachain: 80094,
    blast: 81457,
    bnb: 56,
    btc: 3637,
    celo: 42220,
    chi: 10200,
    codex: 81224,
    eth: 1,
    gno: 100,
    hemi: 43111,
    hyper: 999,
    "hyper-evm": 999,
    ink: 57073,
    katana: 747474,
    lens: 232,
    linea: 59144,
    mantle: 5000,
    matic: 137,
    mnt: 5000,
    monad: 143,
    "monad-testnet": 10143,
    oeth: 10,
    okb: 196,
    opbnb: 204,
    peaq: 3338,
    plasma: 9745,
    pol: 137,
    scr: 534352,
    sep: 11155111,
    sonic: 146,
    stable: 988,
    unichain: 130,
    wc: 480,
    xdc: 50,
    xlayer: 196,
    zkevm: 1101,
    zksync: 324,
  }),
);

const PREFIXED = /^(?:eip155:(\d{1,15})|([a-z0-9][a-z0-9-]{0,31})):(0x[0-9a-f]{40})$/i;

export const UNKNOWN_PREFIX_HINT = "Check that the address is meant for this chain, and then remove the prefix.";

export interface ChainPrefix {
  /** With its colon. */
  text: string;
  /** Undefined for a short name that is not known. */
  chainId?: number;
}

/** Takes apart `eth:0x…` and `eip155:1:0x…`. Any other text is returned as it is. */
export function splitChainPrefix(given: string): { address: string; prefix?: ChainPrefix } {
  const text = given.trim();
  const [, id, name, address] = PREFIXED.exec(text) ?? [];
  if (address === undefined) return { address: text };
  const chainId = name === undefined ? Number(id) : CHAIN_IDS.get(name.toLowerCase());
  return { address, prefix: { text: text.slice(0, -address.length), chainId } };
}

/** The end of a sentence about an address whose prefix is another chain's; undefined if it is this one's. */
export function prefixFault({ text, chainId: meant }: ChainPrefix, chainId: number): string | undefined {
  if (meant === undefined || meant === chainId) return undefined;
  return `has the prefix \`${text}\`, which stands for chain id ${meant}, but this is chain id ${chainId}`;
}

export const OTHER_CHAIN_HINT =
  "The same address may belong to someone else here, or to nobody. Copy the address of this chain.";
