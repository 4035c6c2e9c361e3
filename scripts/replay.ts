// Replays recorded editing through a hub, and checks the text before and after a restart.
import { randomUUID } from 'node:crypto';
import { editsOf } from '@weft/testbed/clients/edits';
import { generateTyping } from '@weft/testbed/clients/generated-typing';
import { type Recording, readRecording } from '@weft/testbed/clients/recording';
import { checkStored, replay } from '@weft/testbed/clients/replay';
import { tempFolder } from '@weft/testbed/servers/child';
import { startHub } from '@weft/testbed/servers/hub-process';
import { program } from 'commander';

const files = program
  .name('npm run replay --')
  .description('Replays recordings through a hub of its own: on DATABASE_URL if set, else embedded.')
  .argument('[file...]', 'editing-traces recordings, .json or .json.gz (default: generated typing)')
  .parse().args;

const { DATABASE_URL } = process.env;
const settings = {
  ...(DATABASE_URL ? { DATABASE_URL } : { DATA_DIR: tempFolder('replay').path }),
  RATE_LIMITS: 'off',
  LOG_LEVEL: 'warn',
};

async function check(recording: Recording): Promise<string> {
  const edits = editsOf(recording);
  const { name, endContent } = recording;
  const id = `replay-${randomUUID()}`;
  let hub = await startHub(settings);
  try {
    await replay(hub.url, id, edits, endContent);
    const code = await hub.stop();
    if (code !== 0) throw new Error(`The hub exited with ${code}.`);
    hub = await startHub(settings);
    await checkStored(hub.url, id, endContent);
  } catch (cause) {
    throw new Error(`${name}: ${(cause as Error).message}\n${hub.output()}`.trim(), { cause });
  } finally {
    await hub.stop();
  }
  const agents = new Set(edits.map(({ agent }) => agent)).size;
  const size = `${edits.length} edits by ${agents}, ${[...endContent].length} characters`;
  return `${name}: ${size}; the same for a second client, and after a restart`;
}

// npm runs scripts in the project's root; a relative path means where the user stood.
if (process.env.npm_lifecycle_event === 'replay') process.chdir(process.env.INIT_CWD ?? '.');

for (const file of files.length > 0 ? files : [undefined]) {
  try {
    console.log(`ok      ${await check(file === undefined ? generateTyping() : await readRecording(file))}`);
  } catch (error) {
    console.error(`FAILED  ${(error as Error).message}`);
    process.exitCode = 1;
  }
}
