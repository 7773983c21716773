import { spawn } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import path from "node:path";
import { expect } from "chai";
import { acquireLock } from "../../src/record/lock";
import { failureOf } from "../chain/support";
import { scratch } from "../support/project";
import { REPOSITORY } from "../support/solc";

const CONTENDER = `
  const { acquireLock } = require("./dist/record/lock.js");
  process.on("message", (file) => {
    try { acquireLock(file); process.send("held"); } catch (error) { process.send(error.kind ?? error.stack); }
  });`;

function contender() {
  const child = spawn(process.execPath, ["-e", CONTENDER], {
    cwd: REPOSITORY,
    stdio: ["ignore", "inherit", "inherit", "ipc"],
  });
  return {
    pid: child.pid,
    acquire: async (file: string) => (child.send(file), (await once(child, "message"))[0]),
    kill: () => (child.kill("SIGKILL"), once(child, "exit")),
  };
}

describe("the lock", () => {
  let root: string;
  let file: string;
  beforeEach(() => (file = path.join((root = scratch()), ".diamond/1/lock")));

  /** Leaves a lock whose holder differs from this process as given. */
  function plant(change: object) {
    const lock = acquireLock(file);
    const [name] = fs.readdirSync(file);
    const holder = JSON.parse(fs.readFileSync(path.join(file, name), "utf8"));
    lock.release();
    fs.mkdirSync(file, { recursive: true });
    fs.writeFileSync(path.join(file, name), JSON.stringify({ ...holder, ...change }));
    return path.join(file, name);
  }

  it("stops a second run in the same process, and leaves nothing behind", async () => {
    const first = acquireLock(file);
    const error = await failureOf(() => acquireLock(file));
    expect(error.kind).to.equal("refused");
    expect(error.message).to.include(`process ${process.pid} on`);
    first.release();
    const second = acquireLock(file);
    first.release();
    await failureOf(() => acquireLock(file));
    second.release();
    expect(fs.readdirSync(root)).to.deep.equal([]);
  });

  it("holds while another process lives, and clears itself once that is killed", async () => {
    const other = contender();
    try {
      expect(await other.acquire(file)).to.equal("held");
      expect((await failureOf(() => acquireLock(file))).message).to.include(`process ${other.pid} on`);
    } finally {
      await other.kill();
    }
    acquireLock(file).release();
    expect(fs.readdirSync(root)).to.deep.equal([]);
  });

  it("goes to exactly one of several runs that find a dead one's lock together", async () => {
    const [dead, ...rivals] = [contender(), contender(), contender(), contender(), contender()];
    const files = Array.from({ length: 9 }, (_, index) => `${file}-${index}`);
    try {
      for (const each of files) await dead.acquire(each);
      await dead.kill();
      for (const each of files) {
        const outcomes = await Promise.all(rivals.map((rival) => rival.acquire(each)));
        expect(outcomes.sort()).to.deep.equal(["held", "refused", "refused", "refused"]);
      }
    } finally {
      await Promise.all(rivals.map((rival) => rival.kill()));
    }
  });

  it("is not held by a new process that got a dead holder's id", () => {
    const planted = plant({ started: "1" });
    acquireLock(file).release();
    expect(fs.existsSync(planted)).to.equal(false);
  });

  it("respects a holder on another machine until it falls silent", async () => {
    const planted = plant({ host: "elsewhere" });
    expect((await failureOf(() => acquireLock(file))).hint).to.include("clears itself within 2 minutes");
    fs.utimesSync(planted, 0, 0);
    acquireLock(file).release();
    expect(fs.existsSync(planted)).to.equal(false);
  });
});
