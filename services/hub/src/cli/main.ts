#!/usr/bin/env node
import { Command, Option } from 'commander';
import { ROLES } from '../access/claims.ts';
import { VERSION } from '../package-files.ts';
import { readSettings, SETTINGS, type Settings, variableOf } from '../settings.ts';
import { readEnvFile } from './env-file.ts';

const program = new Command('weft')
  .description('A Yjs sync server that never loses an edit that someone saw')
  .version(VERSION)
  .showHelpAfterError('Run "weft --help" for usage.');

/** A command with flags for the settings that bear on it. */
function command(name: string, description: string, settings: readonly string[]): Command {
  const added = program.command(name).description(description);
  for (const [setting, { help, fallback }] of Object.entries(SETTINGS)) {
    if (!settings.includes(setting)) continue;
    const variable = variableOf(setting);
    const value = typeof fallback === 'boolean' ? '[true|false]' : '<value>';
    const note = fallback === undefined ? variable : `${variable}, default ${fallback}`;
    added.addOption(
      new Option(`--${variable.toLowerCase().replaceAll('_', '-')} ${value}`, `${help} (${note})`),
    );
  }
  return added;
}

function settingsOf(flags: Record<string, unknown>): Settings {
  const own = Object.fromEntries(Object.entries(flags).filter(([name]) => name in SETTINGS));
  const file = readEnvFile('.env');
  // OpenTelemetry reads its other settings for itself.
  for (const [name, value] of Object.entries(file)) if (name.startsWith('OTEL_')) process.env[name] ||= value;
  return readSettings(own, process.env, file);
}

// Each command is loaded when it is run, so that the others start quickly.
command('serve', 'run the hub', Object.keys(SETTINGS)).action(async (flags) =>
  (await import('./serve.ts')).serve(settingsOf(flags)),
);
command('migrate', 'bring the database up to date, as serve does at its start', [
  'databaseUrl',
  'dataDir',
]).action(async (flags) => (await import('./migrate.ts')).migrate(settingsOf(flags)));
command('token', 'make a token, signed with JWT_SECRET', [
  'jwtSecret',
  'jwtIssuer',
  'jwtAudience',
  'jwtRoleClaim',
  'jwtWorkspaceClaim',
  'jwtRoles',
])
  .requiredOption('--sub <user>', 'who it is for')
  .addOption(new Option('--role <role>', 'what it may do').choices(ROLES).default('viewer'))
  .option('--name <name>', 'a name to show')
  .option('--workspace <workspace>', 'its workspace (default: "default")')
  .option('--doc <id...>', 'only these documents; a trailing * makes a prefix')
  .option('--ttl <time>', 'how long it lasts', '1h')
  .action(async (flags) => (await import('./token.ts')).token(settingsOf(flags), flags));
const STORE = ['databaseUrl', 'dataDir', 'redisUrl'];
command('export', 'write all documents, with their metadata and versions, into a new folder', STORE)
  .argument('<folder>')
  .action(async (folder, flags) => (await import('./transfer.ts')).exportTo(settingsOf(flags), folder));
command('import', "read an export, Yjs updates, Markdown, text, or Hocuspocus's SQLite file", STORE)
  .argument('<path>', 'a folder or a file')
  .option('--workspace <workspace>', 'for all but an export', 'default')
  .option('--root <name>', 'the root to fill (default: "default" for Markdown, "text" for text)')
  .option('--charset <name>', 'of Markdown and text that has no byte order mark (default: UTF-8)')
  .action(async (path, flags) => (await import('./transfer.ts')).importFrom(settingsOf(flags), path, flags));
command('load', 'put a hub, or any y-websocket server, under load, and check that it loses nothing', [])
  .argument('<scenario>', 'quick, load, stress, soak, chaos, or a YAML file')
  .option('--url <url>', 'a server of yours, as its clients name it (default: start a hub)')
  .addOption(new Option('--token <token>', 'for that server').env('WEFT_TOKEN'))
  .addOption(
    new Option('--stores <stores>', "of the hub that it starts (default: the scenario's)")
      .choices(['embedded', 'postgres', 'cluster'])
      .conflicts('url'),
  )
  .option('--json <file>', 'write the report as JSON')
  .option('--html <file>', 'write the report as a page with charts')
  .option('--baseline <file>', 'fail if over 10% worse than this JSON report')
  .option('--webhook <url>', 'post the outcome there')
  .action(async (scenario, flags) => {
    if (!(await (await import('@weft/load/command')).load(scenario, flags))) process.exitCode = 1;
  });

try {
  await program.parseAsync();
} catch (error) {
  console.error(`weft: ${(error as Error).message}`);
  process.exitCode = 1;
}
// A store that has gone silent must not keep the process.
process.stdout.write('', () => process.exit());
