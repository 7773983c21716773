/** The chain ids that Hardhat, anvil, Ganache and `geth --dev` give themselves. */
export const DEVELOPMENT_CHAINS = new Set([1337, 31337]);
