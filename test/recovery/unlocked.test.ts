import { expect } from "chai";
import { filesOnDisk } from "../../src/record/files";
import { HeldBackFiles } from "../../src/record/held-back";
import { acquireLock } from "../../src/record/lock";
import { App, WITH_FEE } from "../history/support";
import { mined, useChain, vault } from "../support/diamond";
import { TestProject } from "../support/project";

describe("a command that holds no lock", () => {
  const chain = useChain();

  /** A proposal has been executed, and the record still lists it as pending. */
  async function behindTheChain() {
    const app = new App(chain).build(vault());
    await app.cut();
    const { to, data } = (await app.build(WITH_FEE).cut("--prepare")).proposal;
    await mined((await chain.provider.getSigner(0)).sendTransaction({ to, data }));
    return app;
  }

  for (const command of ["plan", "loupe", "history"]) {
    it(`${command} records an executed proposal, unless another run holds the lock`, async () => {
      const app = await behindTheChain();
      const before = app.read(".diamond/31337/Example.json");
      const lock = acquireLock(app.path(".diamond/31337/Example.lock"));
      const run = await app.text(command).finally(() => lock.release());
      expect([run.code, app.read(".diamond/31337/Example.json")]).to.eql([0, before]);
      expect(run.stderr).to.include("another run is using it");

      await app.text(command);
      expect([app.record().pending, app.record().states.at(-1).origin]).to.eql([[], "proposal"]);
    });
  }

  it("never overwrites what another run has recorded since it read", () => {
    const project = new TestProject().write("main/Example.json", "old");
    const files = new HeldBackFiles(filesOnDisk(project.dir));
    files.write("main/Example.json", `${files.read("main/Example.json")}, amended`);
    expect([files.read("main/Example.json"), project.read("main/Example.json")]).to.eql(["old, amended", "old"]);
    project.write("main/Example.json", "newer");
    expect([files.save(), project.read("main/Example.json")]).to.eql([false, "newer"]);
  });
});
