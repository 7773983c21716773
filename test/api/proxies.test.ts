import { expect } from "chai";
import * as library from "../../src/index";
import { deploy } from "../proxies/support";
import { mined, rules, useChain } from "../support/diamond";
import { TestProject } from "../support/project";
import { failure, INSERTED, RAISE, V1, V2 } from "./support";

const PROXIED = `${V1}
import {ERC1967Proxy} from "@openzeppelin/contracts-4/proxy/ERC1967/ERC1967Proxy.sol";
import {UUPSUpgradeable} from "@openzeppelin/contracts-4/proxy/utils/UUPSUpgradeable.sol";
contract OldVault is VaultFacet, UUPSUpgradeable {
    address private immutable ADMIN = msg.sender;
    function _authorizeUpgrade(address) internal view override { require(msg.sender == ADMIN); }
}`;

describe("the library on proxies and fleets", () => {
  const chain = useChain();
  const at = ({ dir }: TestProject) => ({ root: dir, rpcUrl: chain.url, onWarning: () => undefined });

  it("migrates a proxy with a call, or proposes that, unless its storage would move", async () => {
    const signer = await chain.provider.getSigner();
    const code = await deploy(signer, PROXIED, "OldVault");
    const proxy = await deploy(signer, PROXIED, "ERC1967Proxy", code.target, "0x");
    await mined(code.attach(proxy.target).set(7, 9));
    const project = new TestProject().build(INSERTED);
    const options = { ...at(project), address: proxy, against: new TestProject().build(PROXIED).dir };
    expect(await library.getImplementationAddress({ ...at(project), address: proxy })).to.equal(code.target);
    expect(rules(await failure(library.migrate(options)), "error")).to.include("storage-moved");

    project.build(V2);
    const initialOwner = await chain.provider.getSigner(1);
    expect((await library.proposeMigration({ ...options, initialOwner })).proposal.to).to.equal(proxy.target);
    await library.migrate({ ...options, initialOwner, call: RAISE });
    const diamond = await library.getDiamond(at(project));
    expect([await diamond.cap(), await diamond.fee(), await diamond.owner()]).to.eql([9n, 5n, initialOwner.address]);
  });

  it("creates many diamonds and upgrades them, and throws once the others are done if one is refused", async () => {
    const init = [{ id: "fee", ...RAISE }];
    const project = new TestProject().build(V2, { init });
    const create = (salt, more = {}) => library.createDiamonds({ ...at(project), salts: [salt], ...more });
    const { diamonds, factory } = await create("ours", { initArgs: { fee: [8n] } });
    const [ours, theirs] = [...diamonds, ...(await create("theirs", { initialOwner: chain.accounts[1] })).diamonds];

    project.build(V2, { init: [...init, { id: "more", ...RAISE }] });
    const planned = await library.plan(at(project));
    expect([planned.findings, planned.init.map(({ id }) => id), planned.factory]).to.eql([[], ["more"], factory]);
    expect(planned.diamonds!.map(({ status }) => status)).to.eql(["lagging", "lagging"]);
    expect((await library.validateUpgrade(at(project))).diamonds).to.have.length(2);
    expect((await failure(library.cut(at(project)))).message).to.include("call `upgradeFleet`");
    const refusal = await failure(library.upgradeFleet({ ...at(project), factory }));
    expect(refusal.message).to.include(theirs.address).and.not.include(ours.address);
    expect(await (await library.getDiamond({ ...at(project), address: ours.address })).fee()).to.equal(13n);
    expect((await failure(create("lost", { rpcUrl: undefined }))).message).to.include("No network was given");
  });
});
