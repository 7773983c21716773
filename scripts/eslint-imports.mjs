/** The listeners of an ESLint rule that sees each relative import, also a lazy `require`, an `import()` and a type's. */
export function onRelativeImports(listener) {
  const visit = (source) => {
    const specifier = source?.type === "TemplateLiteral" ? source.quasis[0].value.cooked : source?.value;
    if (typeof specifier === "string" && specifier.startsWith(".")) listener(specifier, source);
  };
  return {
    "ImportDeclaration, ExportNamedDeclaration, ExportAllDeclaration, ImportExpression": (node) => visit(node.source),
    TSImportType: (node) => visit(node.source),
    TSExternalModuleReference: (node) => visit(node.expression),
    "CallExpression[callee.name='require']": (node) => visit(node.arguments[0]),
  };
}
