import { FIGURES, type Figure, type Figures, show, worsening } from '@weft/load/figures';
import { type ReactNode, useState } from 'react';
import { rest } from '../app/account.ts';
import { Time } from '../app/controls.tsx';
import { download } from '../app/download.ts';
import { Panel, usePolled } from './panel.tsx';

interface Test {
  id: number;
  scenario: string;
  status: string;
  started_at: string;
  report: { figures: Figures; failures: string[]; generator_was_bottleneck: boolean } | null;
}

const SCENARIOS = {
  quick: '100 clients for 10 s',
  load: '1,500 clients for a minute',
  stress: '15,000 clients for 90 s',
};
const MARKS: Record<string, string> = { passed: 'saved', failed: 'stopped', crashed: 'stopped' };
const askTests = (): Promise<Test[]> => rest.data('GET', '/tests');

export function Tests(): ReactNode {
  const { value: tests = [], failure, act } = usePolled(askTests);
  const [chosen, setChosen] = useState<number[]>([]);
  const running = tests.some(({ status }) => status === 'running');
  const [newer, older] = tests.filter(({ id }) => chosen.includes(id));
  const choose = (id: number): void =>
    setChosen(chosen.includes(id) ? chosen.filter((other) => other !== id) : [...chosen.slice(-1), id]);
  const save = async (id: number, format: string): Promise<void> =>
    download(
      `load-test-${id}.${format}`,
      await (await rest.fetch('GET', `/tests/${id}/report`, { query: { format } })).text(),
    );
  function start(scenario: string, about: string): void {
    const question = `Run the ${scenario} test? It loads this hub with ${about}, and may slow it down for its users.`;
    if (confirm(question)) act(rest.data('POST', '/tests/start', { body: { scenario } }));
  }

  const tools = (
    <>
      {Object.entries(SCENARIOS).map(([scenario, about]) => (
        <button
          type="button"
          key={scenario}
          title={about}
          disabled={running}
          onClick={() => start(scenario, about)}
        >
          Run {scenario}
        </button>
      ))}
      <button type="button" disabled={!running} onClick={() => act(rest.data('POST', '/tests/stop'))}>
        Stop
      </button>
    </>
  );
  return (
    <>
      {failure}
      <Panel
        title="Load tests"
        tools={tools}
        head={['Compare', 'Started', 'Result', 'Clients', 'p99, ms', 'Lost', 'Export']}
      >
        {tests.map(({ id, scenario, status, started_at, report }) => (
          <tr key={id}>
            <td>
              <label>
                <input
                  type="checkbox"
                  disabled={!report}
                  checked={chosen.includes(id)}
                  onChange={() => choose(id)}
                />{' '}
                {`${id}: ${scenario}`}
              </label>
            </td>
            <td>
              <Time at={started_at} />
            </td>
            <td>
              <span className={`mark ${MARKS[status] ?? ''}`}>{status}</span>
              {[
                ...(report?.failures ?? []),
                ...(report?.generator_was_bottleneck ? ['The generator was a bottleneck.'] : []),
              ].map((line) => (
                <small key={line}>{line}</small>
              ))}
            </td>
            {(['clients', 'p99_ms', 'lost'] as const).map((name) => (
              <td key={name}>{show(report?.figures[name])}</td>
            ))}
            <td>
              {report &&
                ['json', 'html'].map((format) => (
                  <button type="button" key={format} onClick={() => act(save(id, format))}>
                    {format.toUpperCase()}
                  </button>
                ))}
            </td>
          </tr>
        ))}
      </Panel>
      {newer && older && <Comparison older={older} newer={newer} />}
    </>
  );
}

function Comparison({ older, newer }: Record<'older' | 'newer', Test>): ReactNode {
  return (
    <Panel title="Comparison" head={['Figure', `Test ${older.id}`, `Test ${newer.id}`, 'Change']}>
      {(Object.keys(FIGURES) as Figure[]).map((name) => {
        const [before, now = null] = [older, newer].map(({ report }) => report?.figures[name]);
        const worse = worsening(name, before, now);
        return (
          <tr key={name}>
            <td>{FIGURES[name].label}</td>
            <td>{show(before)}</td>
            <td>{show(now)}</td>
            <td>{worse ? `${show(Math.abs(100 * worse))}% ${worse > 0 ? 'worse' : 'better'}` : ''}</td>
          </tr>
        );
      })}
    </Panel>
  );
}
