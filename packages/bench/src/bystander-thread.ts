import { parentPort, workerData } from 'node:worker_threads';
import { scanUpdate } from '@weft/protocol';
import { Delivery } from '@weft/testbed/clients/delivery';
import { Typist } from '@weft/testbed/clients/typist';
import type { BystanderPlan } from './bystander.ts';
import { Stage } from './stage.ts';

const WARM_UP_KEYS = 25;

const { server, patienceMs, probes, keysPerSecond }: BystanderPlan = workerData;
const stage = new Stage(server, patienceMs);
const typist = new Typist(await stage.join('bystander'), probes.map(scanUpdate));
const delivery = new Delivery(await stage.join('bystander'), [typist]);
const stop = new AbortController();
parentPort?.once('message', () => stop.abort());

await typist.type(WARM_UP_KEYS, { keysPerSecond });
await stage.delivered([delivery]);
parentPort?.postMessage('typing');
await typist.type(1, { keysPerSecond });
await typist.type(probes.length, { keysPerSecond, phase: 1, signal: stop.signal });
if (!stop.signal.aborted) throw new Error('The bystander ran out of keys before the storm was over.');
await stage.delivered([delivery]);
delivery.checkContent();
parentPort?.postMessage(Math.max(...delivery.waits(WARM_UP_KEYS)));
