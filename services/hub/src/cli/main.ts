#!/usr/bin/env node
import { Command, Option } from 'commander';
import { ROLES } from '../access/claims.ts';
import { VERSION } from '../package-files.ts';
import { readSettings, SETTING_GROUPS, SETTINGS, type Settings, variableOf } from '../settings.ts';
import { readEnvFile } from './env-file.ts';

const program = new Command('weft')
  .description('A Yjs sync server that never loses an edit that someone saw')
  .version(VERSION)
  // The longest flag leaves less than commander's default of 40 columns, and it would then not wrap at all.
  .configureHelp({ minWidthToWrap: 30 })
  .showHelpAfterError('Run "weft --help" for usage.');

const STORE = ['databaseUrl', 'dataDir', 'redisUrl'] as const;
const HOW_TO_SET = `
Each setting can also be given under its name in capitals, in the environment
or in ./.env. A flag overrides the environment, which overrides .env.`;

function flagFor(name: string, { help, fallback }: { help: string; fallback: unknown }): Option {
  const variable = variableOf(name);
  const value = typeof fallback === 'boolean' ? '[true|false]' : '<value>';
  const note = fallback === undefined || fallback === '' ? variable : `${variable}, default ${fallback}`;
  return new Option(`--${variable.toLowerCase().replaceAll('_', '-')} ${value}`, `${help} (${note})`);
}

/** Gives a command a flag for each of these settings. The help lists them after the command's own options. */
function addSettings(command: Command, settings: readonly (keyof Settings)[]): void {
  for (const name of settings) command.addOption(flagFor(name, SETTINGS[name]).helpGroup('Settings:'));
  command.addHelpText('after', HOW_TO_SET);
}

function settingsOf(flags: Record<string, unknown>): Settings {
  const own = Object.fromEntries(Object.entries(flags).filter(([name]) => name in SETTINGS));
  const file = readEnvFile('.env');
  // OpenTelemetry reads its variables from the environment, so those in .env are copied there.
  for (const [name, value] of Object.entries(file)) if (name.startsWith('OTEL_')) process.env[name] ||= value;
  return readSettings(own, process.env, file);
}

const serveCommand = program
  .command('serve')
  .description('start a hub, which is one Weft server process')
  .addHelpText('after', HOW_TO_SET)
  // Each command's code is loaded only when it is run, so that all commands start quickly.
  .action(async (flags) => (await import('./serve.ts')).serve(settingsOf(flags)));
for (const [heading, group] of Object.entries(SETTING_GROUPS)) {
  serveCommand.optionsGroup(`${heading}:`);
  for (const [name, setting] of Object.entries(group)) serveCommand.addOption(flagFor(name, setting));
}

const migrateCommand = program
  .command('migrate')
  .description("update the database's schema; serve also does this when it starts")
  .action(async (flags) => (await import('./migrate.ts')).migrate(settingsOf(flags)));
addSettings(migrateCommand, ['databaseUrl', 'dataDir']);

const tokenCommand = program
  .command('token')
  .description('print an access token for a user, signed with JWT_SECRET')
  .requiredOption('--sub <user>', "the user's id (required)")
  .addOption(new Option('--role <role>', "the user's role").choices(ROLES).default('viewer'))
  .option('--name <name>', "the user's display name")
  .option('--workspace <workspace>', 'the workspace that the token opens (default: "default")')
  .option(
    '--doc <id...>',
    'limit the token to these documents; "notes-*" matches every id that starts with "notes-"',
  )
  .option('--ttl <time>', 'time until the token expires, such as 90s, 15m or 7d', '1h')
  .action(async (flags) => (await import('./token.ts')).token(settingsOf(flags), flags));
addSettings(tokenCommand, [
  'jwtSecret',
  'jwtIssuer',
  'jwtAudience',
  'jwtRoleClaim',
  'jwtWorkspaceClaim',
  'jwtRoles',
]);

const exportCommand = program
  .command('export')
  .description('write all documents, with their metadata and versions, into a folder')
  .argument('<folder>', 'a new or empty folder')
  .action(async (folder, flags) => (await import('./transfer.ts')).exportTo(settingsOf(flags), folder));
addSettings(exportCommand, STORE);

const importCommand = program
  .command('import')
  .description("add documents from an export, Yjs updates, Markdown, text, or Hocuspocus's SQLite file")
  .argument('<path>', 'a folder or a file')
  .option(
    '--workspace <workspace>',
    'the workspace to import into; an export keeps its own workspaces',
    'default',
  )
  .option(
    '--root <name>',
    'the shared type that gets the content (default: "default" for Markdown, "text" for text)',
  )
  .option(
    '--charset <name>',
    'encoding of Markdown and text files that have no byte order mark (default: UTF-8)',
  )
  .action(async (path, flags) => (await import('./transfer.ts')).importFrom(settingsOf(flags), path, flags));
addSettings(importCommand, STORE);

program
  .command('load')
  .description('load-test a hub, or any y-websocket server, and check that no edit is lost')
  .argument('<scenario>', 'quick, load, stress, soak, chaos, or a YAML file')
  .option('--url <url>', 'WebSocket URL of the server to test (default: start a temporary hub)')
  .addOption(new Option('--token <token>', 'access token for the server at --url').env('WEFT_TOKEN'))
  .addOption(
    new Option('--stores <stores>', 'where the temporary hub keeps its data; if unset, the scenario decides')
      .choices(['embedded', 'postgres', 'cluster'])
      .conflicts('url'),
  )
  .option('--json <file>', 'write the report as JSON')
  .option('--html <file>', 'write the report as a page with charts')
  .option('--baseline <file>', 'fail if the results are over 10% worse than this earlier JSON report')
  .option('--webhook <url>', 'post the outcome to this URL')
  .action(async (scenario, flags) => {
    if (!(await (await import('@weft/load/command')).load(scenario, flags))) process.exitCode = 1;
  });

try {
  await program.parseAsync();
} catch (error) {
  console.error(`weft: ${(error as Error).message}`);
  process.exitCode = 1;
}
// Exits once the output is written. Otherwise a connection to an unresponsive database could keep the process alive.
process.stdout.write('', () => process.exit());
