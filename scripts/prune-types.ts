import fs from "node:fs";
import path from "node:path";
import ts from "typescript";

const DIST = path.resolve(__dirname, "../dist");
const ENTRIES = ["index.d.ts", "index.d.mts", "hardhat/hardhat2.d.ts"].map((file) => path.join(DIST, file));

/**
 * Cuts dist's declarations down to what the entry points export. The engine's other types name what a user's compiler
 * may not find: Node's globals, and subpaths of ethers that the module resolution of Hardhat 2's template cannot follow.
 */
export function pruneTypes(): void {
  // Names of other packages need not resolve: only the way between this package's own files matters.
  const files = fs.readdirSync(DIST, { recursive: true, encoding: "utf8" }).filter((file) => /\.d\.m?ts$/.test(file));
  const roots = files.map((file) => path.join(DIST, file));
  const program = ts.createProgram(roots, { module: ts.ModuleKind.NodeNext, noResolve: true, noLib: true, types: [] });
  const reached = reach(program);
  for (const file of roots) {
    const source = program.getSourceFile(file)!;
    if (reached.has(source)) fs.writeFileSync(file, prunedText(source, reached, program.getTypeChecker()));
    else fs.rmSync(file);
  }
}

/** The files, statements and imported or exported names that the entry points need. */
function reach(program: ts.Program): Set<ts.Node> {
  const checker = program.getTypeChecker();
  const reached = new Set<ts.Node>();

  const useSymbol = (symbol: ts.Symbol | undefined): void => {
    for (const declaration of symbol?.declarations ?? []) {
      if (ts.isSourceFile(declaration)) useFile(declaration);
      else if (symbol!.flags & ts.SymbolFlags.Alias) useAlias(declaration, symbol!);
      else useStatement(statementOf(declaration));
    }
  };
  const useAlias = (declaration: ts.Node, symbol: ts.Symbol): void => {
    if (reached.has(declaration)) return;
    const statement = statementOf(declaration);
    reached.add(declaration).add(statement.getSourceFile());
    const from = moduleOf(statement, checker);
    if (from) reached.add(from);
    useSymbol(checker.getImmediateAliasedSymbol(symbol));
  };
  const useFile = (file: ts.SourceFile): void => {
    reached.add(file);
    checker.getExportsOfModule(checker.getSymbolAtLocation(file)!).forEach(useSymbol);
  };
  const useStatement = (statement: ts.Node): void => {
    if (reached.has(statement)) return;
    reached.add(statement).add(statement.getSourceFile());
    visit(statement);
  };
  const visit = (node: ts.Node): void => {
    if (ts.isIdentifier(node)) useSymbol(checker.getSymbolAtLocation(node));
    const from = moduleOf(node, checker);
    if (from && ts.isImportTypeNode(node) && !node.qualifier) useFile(from);
    else if (from) reached.add(from);
    ts.forEachChild(node, visit);
  };

  for (const entry of ENTRIES.map((file) => program.getSourceFile(file)!)) {
    useFile(entry);
    entry.statements.filter(ts.isModuleDeclaration).forEach(useStatement);
  }
  return reached;
}

function statementOf(node: ts.Node): ts.Node {
  return ts.isSourceFile(node.parent) ? node : statementOf(node.parent);
}

/** The file of this package that an import, an export or an `import("…")` type names. */
function moduleOf(node: ts.Node, checker: ts.TypeChecker): ts.SourceFile | undefined {
  const isImportType = ts.isImportTypeNode(node) && ts.isLiteralTypeNode(node.argument);
  const name = isImportType
    ? (node.argument as ts.LiteralTypeNode).literal
    : (ts.isImportDeclaration(node) || ts.isExportDeclaration(node)) && node.moduleSpecifier;
  return name ? checker.getSymbolAtLocation(name)?.declarations?.find(ts.isSourceFile) : undefined;
}

function prunedText(source: ts.SourceFile, reached: Set<ts.Node>, checker: ts.TypeChecker): string {
  const kept = source.statements.flatMap((statement) => {
    const text = statement.getFullText();
    if (!ts.isImportDeclaration(statement) && !ts.isExportDeclaration(statement))
      return reached.has(statement) ? [text] : [];
    const names = ts.isImportDeclaration(statement) ? statement.importClause?.namedBindings : statement.exportClause;
    if (!names) {
      const from = moduleOf(statement, checker);
      return !from || reached.has(from) ? [text] : [];
    }
    if (!("elements" in names)) return reached.has(names) ? [text] : [];
    const used = [...names.elements].filter((element) => reached.has(element)).map((element) => element.getText());
    return used.length > 0 ? [text.replace(names.getText(), () => `{ ${used.join(", ")} }`)] : [];
  });
  // Without an explicit export, a declaration file exports all that it declares.
  return `${kept.join("").trim()}\nexport {};\n`;
}
