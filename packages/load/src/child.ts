import { once } from 'node:events';
import { conduct } from './conduct.ts';
import { writeScripts } from './crowd.ts';
import { readScenario } from './scenario.ts';
import { foreignSubject } from './subject.ts';

// The process in which a hub runs a test of itself. It is sent its orders, and then anything, to stop. It answers with the report.

export interface Orders {
  readonly scenario: string;
  readonly url: string;
  readonly token: string;
}

process.on('disconnect', () => process.exit());
const stop = new AbortController();
process.on('message', (message) => message === 'stop' && stop.abort());
const [{ scenario: name, url, token }] = (await once(process, 'message')) as [Orders];
const scenario = readScenario(name, 'foreign');
const subject = await foreignSubject(`${url.replace('http', 'ws')}/ws`, token);
const report = await conduct(scenario, await writeScripts(scenario), subject, stop);
process.send?.(report, () => process.exit());
