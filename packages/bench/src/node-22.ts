import { execFileSync } from 'node:child_process';

/** Hocuspocus asks for Node 22, and from 22.18 Node runs the peers' TypeScript itself. */
function isRecent(version: string): boolean {
  const [major = 0, minor = 0] = version.split('.').map(Number);
  return major >= 24 || (major === 22 && minor >= 18);
}

/** The path of a Node of version 22.18 or later: the one that NODE_22 names, or else the running one. */
export function node22(): string {
  const node = process.env.NODE_22 || process.execPath;
  const version = execFileSync(node, ['--print', 'process.versions.node'], { encoding: 'utf8' }).trim();
  if (isRecent(version)) return node;
  throw new Error(
    `This server needs Node 22.18 or later, but ${node} is ${version}. Set NODE_22 to the path of a newer Node.`,
  );
}
