// Bundles the command into one file, because finding and compiling 500 modules takes longer than most runs.
import fs from "node:fs";
import path from "node:path";
import { build, type Plugin } from "esbuild";

const ROOT = path.resolve(__dirname, "..");
const SOURCES = path.join(ROOT, "src");
const BUNDLE = path.join(ROOT, "dist/cli/bundle.js");

/** Each module finds the package's other files from where tsc puts it. */
const keepPlaces: Plugin = {
  name: "keep-places",
  setup(bundler) {
    bundler.onLoad({ filter: /\.ts$/ }, ({ path: file }) => {
      const folder = path.relative(path.join(SOURCES, "cli"), path.dirname(file)).replaceAll(path.sep, "/");
      const own = `require("node:path").join(__dirname, ${JSON.stringify(folder)})`;
      return { loader: "ts", contents: fs.readFileSync(file, "utf8").replace(/\b__dirname\b(?! =)/g, () => own) };
    });
  },
};

/** A lazy `require` would bring in a second copy of a package that is imported elsewhere. */
const oneCopy: Plugin = {
  name: "one-copy",
  setup(bundler) {
    bundler.onResolve({ filter: /^(ethers|smol-toml)/ }, ({ path: name, kind, resolveDir }) =>
      kind === "require-call" ? bundler.resolve(name, { kind: "import-statement", resolveDir }) : undefined,
    );
  },
};

export async function buildBundle(): Promise<void> {
  const { metafile } = await build({
    entryPoints: [path.join(SOURCES, "cli/run.ts")],
    absWorkingDir: ROOT,
    outfile: BUNDLE,
    bundle: true,
    platform: "node",
    target: "node20",
    mainFields: ["module", "main"],
    external: ["https-proxy-agent"],
    // A script that is compiled by hand has no `import()`.
    supported: { "dynamic-import": false },
    minify: true,
    // As the function that src/cli/code-cache.ts calls, which then need not copy the text to wrap it.
    banner: { js: "(function (require, module, exports, __filename, __dirname) {" },
    footer: { js: "})" },
    lineLimit: 200,
    legalComments: "none",
    metafile: true,
    logLevel: "error",
    plugins: [keepPlaces, oneCopy],
  });
  // esbuild leaves regular expressions as they are, and one such character doubles the size of the script in memory.
  const escape = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
  fs.writeFileSync(BUNDLE, fs.readFileSync(BUNDLE, "utf8").replace(/[\u0080-\uffff]/g, escape));
  const used = Object.entries(Object.values(metafile.outputs)[0]!.inputs).filter(([, one]) => one.bytesInOutput > 0);
  const packages = new Set(used.flatMap(([file]) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(file)?.[0] ?? []));
  fs.writeFileSync(path.join(ROOT, "dist/cli/bundle.licenses.txt"), [...packages].sort().map(noticeOf).join("\n\n"));
}

function noticeOf(folder: string): string {
  const read = (name: string): string => fs.readFileSync(path.resolve(ROOT, folder, name), "utf8");
  const { name, version, license } = JSON.parse(read("package.json")) as Record<string, string>;
  const file = fs.readdirSync(path.resolve(ROOT, folder)).find((one) => /^licen[cs]e/i.test(one));
  const heading = `${name} ${version} (${license}). Its source is the npm package of that name and version.`;
  return `${heading}\n\n${file === undefined ? "" : read(file)}`;
}
