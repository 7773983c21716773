/** The Hardhat config of a throwaway chain for a project that has none. */
export default {};
