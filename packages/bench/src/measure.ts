import { Deployment, type Layout } from './deployment.ts';
import type { Contender } from './servers.ts';
import { Stage } from './stage.ts';

/** Runs a workload on new processes with new stores, so that no run pays for what another left to do. */
export async function measure<T>(
  contender: Contender,
  run: (stage: Stage) => Promise<T>,
  layout: Layout = { nodes: 1 },
  profile?: string,
): Promise<T> {
  const deployment = new Deployment(contender, layout, profile);
  const stage = new Stage(deployment);
  try {
    await deployment.start();
    return await run(stage).catch((cause: Error) => {
      const output = deployment.nodes.map((node) => node.output().slice(-2000)).join('\n');
      throw new Error(`${cause.message}\nThe server's output:\n${output}`.trim(), { cause });
    });
  } finally {
    stage.close();
    await deployment.remove();
  }
}
