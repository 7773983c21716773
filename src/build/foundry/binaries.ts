import fs from "node:fs";
import path from "node:path";
import { packageFolders, statOf } from "../disk";

/** The project's own npm copy of a Foundry tool, else the one on PATH. */
export function findFoundryTool(root: string, tool: "forge" | "anvil"): string | undefined {
  const binary = process.platform === "win32" ? `${tool}.exe` : tool;
  const platformPackage = `@foundry-rs/${tool}-${process.platform}-${process.arch === "x64" ? "amd64" : process.arch}`;
  const isFile = (file: string): boolean => statOf(file)?.isFile() ?? false;
  const packaged = (from: string): string | undefined =>
    packageFolders(from, platformPackage)
      .map((folder) => path.join(folder, "bin", binary))
      .find(isFile);

  const [launcher] = packageFolders(path.resolve(root), `@foundry-rs/${tool}`);
  const local = packaged(launcher === undefined ? path.resolve(root) : fs.realpathSync(launcher));
  if (local !== undefined) return local;

  const folders = (process.env.PATH ?? "").split(path.delimiter).filter(Boolean);
  const onPath = folders.map((folder) => path.resolve(folder, binary)).find(isFile);
  if (onPath === undefined) return undefined;
  // The npm package's launcher loses exit codes and signals, so the binary behind it is run instead.
  const real = fs.realpathSync(onPath);
  return (real.includes("@foundry-rs") ? packaged(path.dirname(real)) : undefined) ?? onPath;
}
