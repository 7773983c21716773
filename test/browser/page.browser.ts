import { expect } from "chai";
import { pathToFileURL } from "node:url";
import type { Browser, BrowserContextOptions, Page } from "playwright-core";
import { cut } from "../../src/actions/cut/cut";
import { readDiamondDetails } from "../../src/actions/inspect/details";
import { pageAssets } from "../../src/cli/page";
import { pageHtml } from "../../src/report/html/page";
import { printable } from "../../src/report/layout";
import { hundredFacets, market, marketManifest } from "../report/diamonds";
import { HOSTILE } from "../report/support";
import { startAnvil, type Anvil } from "../support/anvil";
import { ChainProject } from "../support/diamond";
import { launchChromium } from "./chromium";

describe("the page of `loupe --html`, in Chromium", () => {
  let chain: Anvil;
  let browser: Browser;
  let small: ChainProject;
  let large: ChainProject;
  let complaints: string[];

  async function deploy(source: string, manifest: object) {
    const project = new ChainProject(chain).build(source, manifest);
    await cut({ root: project.dir, rpcUrl: chain.url, new: true });
    const run = await project.text("loupe", "--html", "page.html");
    expect(run.code, run.output).to.equal(0);
    return project;
  }

  /** Anything that the page logs, throws or asks for fails the test. */
  async function open(project: ChainProject, options: BrowserContextOptions = {}, file = "page.html") {
    const url = pathToFileURL(project.path(file)).href;
    const page = await browser.newPage({ offline: true, ...options });
    page.on("console", (message) => complaints.push(message.text()));
    page.on("pageerror", (error) => complaints.push(error.message));
    page.on("request", (request) => request.url() !== url && complaints.push(request.url()));
    await page.goto(url);
    return page;
  }

  const texts = (page: Page, selector: string) => page.locator(selector).filter({ visible: true }).allTextContents();
  const background = (page: Page) => page.evaluate("getComputedStyle(document.body).backgroundColor");

  before(async () => {
    [chain, browser] = await Promise.all([startAnvil(), launchChromium()]);
    small = await deploy(market(1), marketManifest(1));
    large = await deploy(hundredFacets(), { name: "Protocol" });
  });
  beforeEach(() => (complaints = []));
  afterEach(async () => {
    await Promise.all(browser.contexts().map((context) => context.close()));
    expect(complaints).to.eql([]);
  });
  after(() => Promise.all([chain?.stop(), browser?.close()]));

  it("draws five facets with their roots, and lights up those that share one", async () => {
    const page = await open(small);
    await page.locator(".graph .node.root", { hasText: "Ledger" }).hover();
    expect(await texts(page, ".graph .lit .name")).to.have.members([
      "Ledger",
      "DepositFacet",
      "BorrowFacet",
      "FeeFacet",
    ]);
    expect(await page.locator(".edge.lit").count()).to.equal(3);
  });

  it("shows the storage map, the manifest's state and the history", async () => {
    const page = await open(small);
    expect((await texts(page, "#storage tr")).join("\n")).to.match(/\+0:16.*openedAt.*uint64.*BorrowFacet/);
    expect(await page.textContent("#drift")).to.include("The diamond matches the manifest.");
    expect(await page.textContent("#history")).to.include("MarketInit.init(8000)");
  });

  it("draws a hundred facets once each, and a link opens a card that the search had hidden", async () => {
    const page = await open(large);
    expect(new Set(await texts(page, ".grid .chip")).size).to.equal(103);
    await page.locator(".grid th a", { hasText: "App" }).hover();
    expect(await page.locator(".grid .chip.lit").count()).to.equal(70);
    await page.fill("#search", "vault");
    await page.locator(".grid .chip", { hasText: "FarmViewFacet" }).click();
    expect(await texts(page, ".facet:target li")).to.have.length(3);
  });

  it("finds a function by name, by signature, by calldata and by its facet", async () => {
    const page = await open(large);
    const calldata = `0xf2fde38b${"0".repeat(64)}`;
    const found = {
      ITEMVIEWFOR: 1,
      "itemViewMany(uint[], bytes32)": 1,
      [calldata]: 1,
      "ItemViewFacet many": 1,
      ItemViewFacet: 3,
      nothing: 0,
    };
    for (const [query, amount] of Object.entries(found)) {
      await page.fill("#search", query);
      expect(await texts(page, ".facet li"), query).to.have.length(amount);
      expect(await page.textContent("#matches")).to.equal(`${amount} of 308`);
    }
  });

  it("follows the system's light or dark, and switches on request", async () => {
    const page = await open(small, { colorScheme: "light" });
    const light = await background(page);
    await page.emulateMedia({ colorScheme: "dark" });
    expect(await background(page)).not.to.equal(light);
    await page.click("#theme");
    expect(await background(page)).to.equal(light);
  });

  it("fits a phone, and reads without its script", async () => {
    for (const project of [small, large]) {
      const page = await open(project, { viewport: { width: 375, height: 700 }, javaScriptEnabled: false });
      expect(await page.evaluate("document.documentElement.scrollWidth")).to.equal(375);
      expect(await texts(page, "#search, #theme")).to.eql([]);
      expect(await texts(page, ".facet summary")).to.have.length.above(7);
    }
  });

  it("runs no script and loads no image that is added to it", async () => {
    const added = '<script>window.ran = 1</script><img src="absent.png"></main>';
    const page = await open(
      small.write("altered.html", small.read("page.html").replace("</main>", added)),
      {},
      "altered.html",
    );
    expect(await page.evaluate("window.ran")).to.equal(undefined);
    expect(complaints.splice(0).filter((text) => text.includes("Content Security Policy"))).to.have.length(2);
  });

  it("keeps HTML, Markdown and terminal escapes in any name as text", async () => {
    for (const project of [small, large]) {
      const portrait = await readDiamondDetails({ root: project.dir, rpcUrl: chain.url });
      const hostile = JSON.parse(JSON.stringify(portrait), (key, value) =>
        typeof value === "string" && key !== "action" ? HOSTILE + value : value,
      );
      project.write("hostile.html", pageHtml({ ...hostile, manifest: { unknown: HOSTILE } }, pageAssets()));
      const page = await open(project, {}, "hostile.html");
      expect(await page.textContent("h1")).to.equal(printable(HOSTILE + portrait.view.name));
      expect(await page.locator("img, [onerror], main script, a:not([href^='#'])").count()).to.equal(0);
      expect(await page.locator("main > section").count()).to.equal(5);
      expect(await page.textContent("main")).not.to.match(/[\p{Cc}\u202e]/u);
    }
  });
});
