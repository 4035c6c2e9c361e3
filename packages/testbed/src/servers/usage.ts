import { readdirSync, readFileSync } from 'node:fs';

/** /proc counts in USER_HZ, which is 100 wherever Node runs. */
const TICK_MS = 10;

interface Stat {
  readonly pid: number;
  readonly parent: number;
  readonly ticks: number;
  /** Of its children that have ended. */
  readonly endedTicks: number;
}

/** User and system time of these processes, their threads and their descendants, ended ones too. Linux only. */
export function cpuMs(pids: readonly number[]): number {
  for (;;) {
    const all = readdirSync('/proc').flatMap((name) =>
      /^\d+$/.test(name) ? (readStat(Number(name)) ?? []) : [],
    );
    const familyOf = (pid: number): Stat[] => {
      const own = all.find((each) => each.pid === pid);
      if (!own) throw new Error(`Process ${pid} has ended, so its CPU time cannot be read.`);
      return [own, ...all.filter(({ parent }) => parent === pid).flatMap((child) => familyOf(child.pid))];
    };
    const family = pids.flatMap(familyOf);
    // A child's time moves to its parent when it ends. If that fell between two reads, it was missed or counted twice.
    if (family.every(({ pid, endedTicks }) => readStat(pid)?.endedTicks === endedTicks))
      return family.reduce((sum, { ticks, endedTicks }) => sum + ticks + endedTicks, 0) * TICK_MS;
  }
}

export const residentBytes = (pid: number): number => memoryBytes(pid, 'VmRSS');

/** The most since the process started. */
export const peakResidentBytes = (pid: number): number => memoryBytes(pid, 'VmHWM');

function memoryBytes(pid: number, field: string): number {
  const status = readFileSync(`/proc/${pid}/status`, 'utf8');
  const kilobytes = new RegExp(`^${field}:\\s+(\\d+) kB$`, 'm').exec(status)?.[1];
  if (!kilobytes) throw new Error(`Process ${pid} has ended, so its memory cannot be read.`);
  return Number(kilobytes) * 1024;
}

/** All that has passed between this machine's processes, with the headers of TCP and IP. */
export function loopbackBytes(): number {
  return Number(/^\s*lo:\s*(\d+)/m.exec(readFileSync('/proc/net/dev', 'utf8'))?.[1]);
}

function readStat(pid: number): Stat | undefined {
  let stat: string;
  try {
    stat = readFileSync(`/proc/${pid}/stat`, 'utf8');
  } catch {
    return undefined; // It ended after the listing.
  }
  // The second field is a name that may hold spaces and brackets. Numbers are those of proc(5).
  const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  const field = (number: number): number => Number(fields[number - 3]);
  return { pid, parent: field(4), ticks: field(14) + field(15), endedTicks: field(16) + field(17) };
}
