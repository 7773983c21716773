import { tryDecode } from "../../chain/abi/values";
import { signatureOf, typeList } from "../../common/abi";
import type { DiamondFunction, WrittenValues } from "../../cut/settings/match";
import type { Catalog } from "../../project/catalog";
import type { Blueprint } from "./blueprint";
import { withDeclarations, type DeclaredParameter } from "./declarations";
import type { Expressions } from "./expressions";
import { stringLiteral } from "./syntax";

/** One statement for each setting. It asks the getter first, because an init step may have set the value. */
export function settingStatements(
  { settings, target }: Blueprint,
  catalog: Catalog,
  expressions: Expressions,
): string[] {
  const declared = ({ entry, member }: DiamondFunction): ReturnType<typeof withDeclarations> => {
    const { name, source } = target.members.find(({ address }) => address === member)!.facts!;
    const contract = catalog.build.contracts.find((one) => one.name === name && one.source === source);
    return contract ? withDeclarations(contract, entry) : entry;
  };
  return settings.map(({ getter, setter, keys, returns, args, from, encode }) => {
    const name = getter.entry.name!;
    const written = (values: WrittenValues, parameters: readonly DeclaredParameter[] = values.parameters): string[] => {
      const decoded = tryDecode(
        parameters.map((one) => typeList([one])),
        encode(values),
      )!;
      return parameters.map((parameter, index) => {
        const label = `${name}.${parameter.name.replace(/^_+|_+$/g, "") || index}`;
        return expressions.of({ parameter, decoded: decoded[index], written: values.args[index], label });
      });
    };
    const callOf = (callee: DiamondFunction, values: WrittenValues): string =>
      `abi.encodeWithSignature(${[stringLiteral(signatureOf(callee.entry)), ...written(values, declared(callee).inputs)].join(", ")})`;
    const setting = expressions.call(`${name}Setting`, "bytes[3] memory data", [
      `data[0] = ${callOf(getter, keys)};`,
      `data[1] = abi.encode(${written(returns, declared(getter).outputs).join(", ")});`,
      `data[2] = ${callOf(setter, args)};`,
    ]);
    return `_set(d.diamond, ${from ? written(from)[0] : "d.deployer"}, ${setting});`;
  });
}
