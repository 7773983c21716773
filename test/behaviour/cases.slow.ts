import { expect } from "chai";
import { doesNoHarm, useProbes } from "../storage/probe";
import { brief, listCases, readCases } from "../storage/support";

// All cases are model-written. On an EVM, `seed()` runs before the upgrade, and `harm()` then says whether the harm can
// be shown. The check, which never sees `ProbeFacet`, must give exactly the findings under `# finds:`.

const SCENE = `import "diamond-facet-manager/test/storage/cases/behaviour/Scene.sol";
contract AdminFacet is Admin {}
abstract contract Probe is Scene { function by(uint256 who) internal view returns (MainFacet) { return MainFacet(at(who)); } }
`;
const OPTIMIZED = { optimizer: { enabled: true }, metadata: { bytecodeHash: "none" } };

for (const file of listCases("behaviour")) {
  describe(`behaviour: ${file.replace(".diff", "")}`, () => {
    const cases = readCases(`behaviour/${file}`);
    const upgrades = cases.map(({ before, after }) => ({ before: SCENE + before, after: SCENE + after }));
    const judge = useProbes(upgrades, doesNoHarm, OPTIMIZED);

    cases.forEach(({ title, values }, index) =>
      it(title, async () => {
        const { safe, findings, access = [] } = await judge(index);
        expect(safe ? "harmless" : "harmful", "on the EVM").to.equal(values("expect")[0]);
        const messages = findings.map(({ message, hint }) => `${message} ${hint}`).join("\n");
        expect(brief(findings), messages).to.have.members(values("finds"));
        expect(findings.length === 0).to.equal(safe);
        for (const words of values("says")) expect(messages).to.include(words);
        const rows = access.map(({ signature, who }) => `${signature.split("(")[0]}: ${who}`);
        expect(rows).to.include.members(values("access"));
      }),
    );
  });
}
