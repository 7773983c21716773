import { expect } from "chai";
import { getAddress, id, ZeroAddress } from "ethers";
import { useChain } from "../support/diamond";
import { CORE_GROUPS, deployCores, deployHelper, DIAMOND } from "./support";

const CUTS = Number(process.env.LEAN_CUTS ?? 300);
const SEED = process.env.LEAN_SEED ?? "1";
const CUTS_PER_DIAMOND = 50;
const [ADD, REMOVE] = [0, 2];
/** Stands for each diamond's own address. */
const ITSELF = `0x${"d1".repeat(20)}`;
const POOL = [
  "0x00000000",
  "0xffffffff",
  "0x00000001",
  ...Array.from({ length: 17 }, (_, n) => id(`${n}`).slice(0, 10)),
];
const CORE = CORE_GROUPS.flat();

let draws = 0;
const below = (limit: number) => Number(id(`${SEED} ${draws++}`).slice(0, 10)) % limit;
const oneIn = (times: number) => below(times) === 0;
const pick = <T>(items: readonly T[]) => items[below(items.length)]!;
const some = <T>(items: readonly T[], most: number) =>
  items
    .map((item) => [below(1000), item] as const)
    .sort(([a], [b]) => a - b)
    .slice(0, 1 + below(most))
    .map(([, item]) => item);

/** Mostly valid, given `routes`, which it updates as if it were. */
function randomCut(routes: Map<string, string>, facets: string[], stranger: string, depth = 0): string {
  const entries = Array.from({ length: below(5) }, () => {
    const action = routes.size === 0 ? ADD : routes.size === POOL.length ? REMOVE : below(3);
    let facet = action === REMOVE ? ZeroAddress : pick(facets);
    const fitting = POOL.filter((one) => routes.has(one) === (action !== ADD) && routes.get(one) !== facet);
    const old = routes.get(pick(POOL));
    let selectors =
      action !== ADD && old && oneIn(3) ? POOL.filter((one) => routes.get(one) === old) : some(fitting, 7);
    if (oneIn(14)) selectors = [...selectors, pick(oneIn(2) || selectors.length === 0 ? POOL : selectors)];
    if (oneIn(25)) facet = pick([ZeroAddress, stranger, ITSELF, ...facets]);
    if (oneIn(60)) selectors = [];
    for (const selector of selectors) void (action === REMOVE ? routes.delete(selector) : routes.set(selector, facet));
    return [facet, oneIn(80) ? 3 : action, selectors];
  });
  const inits = [
    () => [pick(facets), "0x1234"],
    // The init call cuts again, from inside the cut.
    () => [ITSELF, randomCut(routes, facets, stranger, depth + 1)],
    () => [ITSELF, randomCut(routes, facets, stranger, depth + 1)],
    () => [ITSELF, pick(POOL.filter((one) => routes.get(one) !== ITSELF).concat("0x99999999"))],
    () => [pick([ZeroAddress, stranger, ...facets]), pick(["0x", "0x01"])],
  ];
  const init = depth < 2 && oneIn(4) ? pick(inits)() : [ZeroAddress, "0x"];
  return DIAMOND.encodeFunctionData("diamondCut", [entries, ...init]);
}

describe("the lean core against the reference", () => {
  const chain = useChain("--hardfork", "paris");

  it(`gives the same routes, events and refusals for ${CUTS} random cuts`, async function () {
    this.timeout(Math.max(180_000, CUTS * 500));
    const { provider, accounts } = chain;
    const [owner, stranger] = accounts as [string, string];
    const signer = await provider.getSigner(0);
    const cores = await deployCores(signer);
    const prober = await deployHelper(signer, "Prober");
    const facets: string[] = [];
    while (facets.length < 4) facets.push(await (await deployHelper(signer, "Echo")).getAddress());

    async function observe(to: string, from: string, cut: string) {
      const anonymous = (value: unknown) =>
        JSON.parse(JSON.stringify(value).replace(RegExp(to.slice(2), "gi"), ITSELF.slice(2)));
      const read = async (name: string, ...args: unknown[]) =>
        DIAMOND.decodeFunctionResult(
          name,
          await provider.call({ to, data: DIAMOND.encodeFunctionData(name, args) }),
        )[0];
      const request = { from, to, data: cut.replaceAll(ITSELF.slice(2), to.slice(2)), gas: "0x500000" };
      const refusal = await provider.send("eth_call", [request, "latest"]).then(
        () => undefined,
        (error) => error.data ?? "0x",
      );
      if (refusal !== undefined) return { refusal };

      const hash = await provider.send("eth_sendTransaction", [request]);
      let receipt;
      while (!(receipt = await provider.send("eth_getTransactionReceipt", [hash])));
      const [listed, addresses, ofOne, answers] = await Promise.all([
        read("facets"),
        read("facetAddresses"),
        read("facetFunctionSelectors", facets[0]),
        prober.probe.staticCall(to, POOL),
      ]);
      // ERC-2535 sets no order, and the cores have different facets of their own.
      expect([...addresses].sort()).to.eql(Array.from(listed, ([facet]) => facet).sort());
      const loupe = listed.toArray(true).filter(([, selectors]) => !CORE.includes(selectors[0]));
      const routes = anonymous(loupe).map(([facet, selectors]) => [facet, selectors.sort()]);
      const events = receipt.logs.map(({ topics, data }) => [topics, data]);
      return anonymous({ status: receipt.status, events, routes: routes.sort(), ofOne: [...ofOne].sort(), answers });
    }

    const refusals = new Set<string>();
    let accepted = 0;
    let [lean, reference, routes] = ["", "", new Map<string, string>()];
    for (let index = 0; index < CUTS; index++) {
      if (index % CUTS_PER_DIAMOND === 0) {
        const groups = index === CUTS_PER_DIAMOND ? [] : [CORE, ...[12, 6, 6, 4].map((most) => some(POOL, most))];
        [lean, reference, routes] = [await cores.lean(groups), await cores.reference(), new Map()];
      }
      const [cut, from] = [randomCut(new Map(routes), facets, stranger), oneIn(40) ? stranger : owner];
      const [expected, actual] = [await observe(reference, from, cut), await observe(lean, from, cut)];
      expect(actual, `cut ${index} of seed ${SEED}`).to.eql(expected);
      if (expected.refusal) refusals.add(expected.refusal);
      else {
        accepted++;
        const named = (facet: string) => (facet === ITSELF ? facet : getAddress(facet));
        routes = new Map(expected.routes.flatMap(([facet, selectors]) => selectors.map((one) => [one, named(facet)])));
      }
    }
    expect(accepted / CUTS).to.be.within(0.35, 0.85);
    expect(refusals.size).to.be.at.least(10);
  });
});
