/**
 * A function, as text, that makes a loaded soljson.js about 30% faster. Emscripten looks up each call that may throw in
 * its WebAssembly table, which is slow in V8, so the entries are kept in an array. Old releases have no such table.
 */
export const REMEMBER_TABLE_ENTRIES = `(soljson) => {
  const table = Object.values(soljson.asm ?? {}).find((one) => one instanceof WebAssembly.Table);
  if (!table) return;
  const [get, set, entries] = [table.get.bind(table), table.set.bind(table), new Array(table.length).fill()];
  table.get = (index) => (entries[index] ??= get(index));
  table.set = (index, entry) => {
    entries[index] = undefined;
    set(index, entry);
  };
}`;

/** Answers `--version` and `--standard-json` for a soljson.js, in a process of its own, as a native solc does. */
export const SOLJSON_COMMAND = `
const [file, flag] = process.argv.slice(1);
const soljson = require(file);
(${REMEMBER_TABLE_ENTRIES})(soljson);
const bind = (names, types) => soljson.cwrap(names.find((name) => soljson["_" + name]), "string", types);
const compile = () => bind(["solidity_compile", "compileStandard"], ["string", "number", "number"]);
process.stdout.write(
  flag === "--version" ? bind(["solidity_version", "version"], [])() : compile()(require("fs").readFileSync(0, "utf8"), 0, 0),
);`;
