/**
 * solc's compact JSON AST from 0.5 on, with only the keys that are read here. Which keys a node has follows from its
 * `nodeType`; those that may be missing even then are optional.
 */
export interface Node {
  id: number;
  nodeType: string;
  src: string;
  name: string;
  kind?: string;
  typeDescriptions: { typeIdentifier?: string | null; typeString?: string | null };
  referencedDeclaration?: number | null;

  nodes: Node[];
  contractKind: string;
  linearizedBaseContracts: number[];
  baseContracts: Node[];
  baseName: Node;
  storageLayout?: { baseSlotExpression: Node } | null;
  canonicalName?: string;
  members: Node[];
  underlyingType: Node;

  constant?: boolean;
  mutability?: string;
  stateVariable?: boolean;
  storageLocation: string;
  visibility: string;
  stateMutability: string;
  functionSelector?: string;
  typeName: Node;
  keyType: Node;
  valueType: Node;
  baseType: Node;
  length?: Node | null;
  /** A variable's initial value. */
  value?: Node | null;

  parameters: { parameters: Node[] };
  returnParameters?: { parameters: Node[] };
  modifiers?: Node[];
  modifierName: Node;
  body?: Node | null;

  statements: Node[];
  declarations: (Node | null)[];
  initialValue?: Node | null;
  condition: Node;
  trueBody: Node;
  falseBody?: Node | null;
  initializationExpression?: Node | null;
  loopExpression?: Node | null;
  externalCall: Node;
  clauses: Node[];
  block: Node;
  eventCall: Node;
  errorCall: Node;

  expression: Node;
  arguments?: Node[] | null;
  names: string[];
  options: Node[];
  memberName: string;
  baseExpression: Node;
  indexExpression?: Node | null;
  startExpression?: Node | null;
  endExpression?: Node | null;
  operator: string;
  prefix: boolean;
  /** The definition of a user-defined operator. */
  function?: number;
  leftExpression: Node;
  rightExpression: Node;
  commonType: Node["typeDescriptions"];
  subExpression: Node;
  leftHandSide: Node;
  rightHandSide: Node;
  trueExpression: Node;
  falseExpression: Node;
  components: (Node | null)[];
  isInlineArray: boolean;
  isPure?: boolean;
  hexValue: string;
  /** The words of a pragma. */
  literals?: string[];

  AST?: YulNode;
  /** The text of an assembly block, where the compiler is too old to give its tree. */
  operations?: string;
  externalReferences: (ExternalReference | Record<string, ExternalReference>)[];
}

export interface ExternalReference {
  declaration: number;
  src: string;
  isSlot: boolean;
  isOffset: boolean;
  suffix?: string;
}

export interface YulName {
  name: string;
  src?: string;
}

export type YulExpression =
  | { nodeType: "YulLiteral"; kind: string; value?: string; hexValue?: string }
  | ({ nodeType: "YulIdentifier" } & YulName)
  | YulCall;

export interface YulCall {
  nodeType: "YulFunctionCall";
  functionName: YulName;
  arguments: YulExpression[];
  src?: string;
}

export interface YulBlock {
  nodeType: "YulBlock";
  statements: YulNode[];
}

export interface YulFunction {
  nodeType: "YulFunctionDefinition";
  name: string;
  parameters?: YulName[];
  returnVariables?: YulName[];
  body: YulBlock;
}

export interface YulLoop {
  nodeType: "YulForLoop";
  pre: YulBlock;
  condition: YulExpression;
  post: YulBlock;
  body: YulBlock;
}

export interface YulCase {
  value: YulExpression | "default";
  body: YulBlock;
}

export type YulNode =
  | YulBlock
  | YulFunction
  | YulLoop
  | { nodeType: "YulVariableDeclaration"; variables: YulName[]; value?: YulExpression | null }
  | { nodeType: "YulAssignment"; variableNames: YulName[]; value: YulExpression }
  | { nodeType: "YulExpressionStatement"; expression: YulExpression }
  | { nodeType: "YulIf"; condition: YulExpression; body: YulBlock }
  | { nodeType: "YulSwitch"; expression: YulExpression; cases: YulCase[] }
  | { nodeType: "YulBreak" | "YulContinue" | "YulLeave" };

const WITHOUT_CODE = new Set(["typeDescriptions", "argumentTypes", "commonType", "documentation", "typeName"]);

/** Visits every node under `root`, Yul's included, in no set order. */
export function walk<T extends { nodeType: string }>(root: object, visit: (node: T) => void): void {
  const pending: object[] = [root];
  for (let next = pending.pop(); next; next = pending.pop()) {
    if ("nodeType" in next) visit(next as T);
    for (const key in next) {
      const child = (next as Record<string, unknown>)[key];
      if (typeof child === "object" && child !== null && !WITHOUT_CODE.has(key)) pending.push(child);
    }
  }
}

export function typeIdOf(node: Node): string {
  return node.typeDescriptions.typeIdentifier ?? "";
}

/** Whether an expression or a variable is a reference into storage. */
export function refersToStorage(node: Node): boolean {
  return /^t_mapping|^t_(struct|array|string|bytes_).*storage(_ptr)?$/.test(typeIdOf(node));
}

export function isImmutable(variable: Node): boolean {
  return variable.mutability === "immutable";
}

export function takesStorage(node: Node): boolean {
  return node.nodeType === "VariableDeclaration" && !!node.stateVariable && !node.constant && !isImmutable(node);
}

export function isCallable(node: Node): boolean {
  return node.nodeType === "FunctionDefinition" || node.nodeType === "ModifierDefinition";
}
