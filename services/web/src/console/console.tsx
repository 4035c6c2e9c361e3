import type { ReactNode } from 'react';
import { rest } from '../app/account.ts';
import { Chart } from '../app/chart.tsx';
import { Loading, Problem, Time } from '../app/controls.tsx';
import { useUser } from '../app/people.ts';
import { Connections } from './connections.tsx';
import { Damage } from './damage.tsx';
import { Named } from './named.tsx';
import { Panel, usePolled } from './panel.tsx';
import { type Metrics, useSeries } from './series.ts';
import { Tests } from './tests.tsx';
import './console.css';

const askMetrics = (): Promise<Metrics> => rest.data('GET', '/metrics');
const askMaintenance = (): Promise<{ enabled: boolean }> => rest.data('GET', '/maintenance');

export default function Console(): ReactNode {
  const { account } = useUser();
  return (
    <div className="page console">
      <title>Console · Weft</title>
      {account.role === 'operator' ? (
        <Live />
      ) : (
        <p className="notice">The console is for operators. Sign in with an operator's token.</p>
      )}
    </div>
  );
}

function Live(): ReactNode {
  const { value: metrics, error } = usePolled(askMetrics);
  const { labels, charts } = useSeries(metrics);
  const rooms = (metrics?.nodes ?? []).flatMap(({ node, busiest_rooms }) =>
    busiest_rooms.map((room) => ({ ...room, node })),
  );
  const health = (state: string): ReactNode => (
    <span className={`mark ${{ ok: 'saved', down: 'stopped' }[state] ?? ''}`}>{state}</span>
  );
  return (
    <>
      <Maintenance />
      <Warnings nodes={metrics?.nodes ?? []} />
      {error ? <Problem error={error} /> : !metrics && <Loading />}
      <div className="panels charts">
        {charts.map(({ title, now, series }) => (
          <section key={title} className="widget">
            <h2>
              {title} <strong>{now}</strong>
            </h2>
            <Chart title={title} type="line" labels={labels} series={series} />
          </section>
        ))}
      </div>
      <div className="panels">
        <Panel title="Hubs" head={['Hub', 'Started', 'Sockets', 'Postgres', 'Redis']}>
          {metrics?.nodes.map(({ node, started_at, database, redis, metrics: own }) => (
            <tr key={node}>
              <td>{node}</td>
              <td>
                <Time at={started_at} />
              </td>
              <td>{own.ws_active_connections}</td>
              <td>{health(database)}</td>
              <td>{health(redis)}</td>
            </tr>
          ))}
        </Panel>
        <Panel title="Busiest rooms" head={['Document', 'Workspace', 'Hub', 'Clients', 'KB']}>
          {rooms
            .sort((a, b) => b.connections - a.connections)
            .slice(0, 10)
            .map(({ id, title, workspace_id, node, connections, size }) => (
              <tr key={`${node}\0${workspace_id}\0${id}`}>
                <td>
                  <Named name={title} id={id} />
                </td>
                <td>{workspace_id}</td>
                <td>{node}</td>
                <td>{connections}</td>
                <td>{Math.ceil(size / 1000)}</td>
              </tr>
            ))}
        </Panel>
      </div>
      <Damage />
      <Tests />
      <Connections />
    </>
  );
}

/** Each warning once, with the hubs that give it: their settings may differ. */
function Warnings({ nodes }: { nodes: Metrics['nodes'] }): ReactNode {
  const texts = new Set(nodes.flatMap(({ warnings = [] }) => warnings));
  return [...texts].map((text) => {
    const hubs = nodes.filter(({ warnings }) => warnings?.includes(text)).map(({ node }) => node);
    return (
      <div key={text} className="notice warning" role="alert">
        <p>
          <strong>
            Check the settings of {hubs.length === 1 ? 'hub' : 'hubs'} {hubs.join(', ')}.
          </strong>{' '}
          {text}
        </p>
      </div>
    );
  });
}

function Maintenance(): ReactNode {
  const { value, failure, act } = usePolled(askMaintenance);
  const enabled = !value?.enabled;
  function toggle(): void {
    if (enabled && !confirm('Start maintenance? Everyone is disconnected, on every hub, until you end it.'))
      return;
    act(rest.data('PUT', '/maintenance', { body: { enabled } }));
  }
  return (
    <>
      <div className="heading">
        <h1>Console</h1>
        {value?.enabled && <span className="mark offline">Under maintenance</span>}
        <button type="button" disabled={!value} onClick={toggle}>
          {enabled ? 'Start maintenance' : 'End maintenance'}
        </button>
      </div>
      {failure}
    </>
  );
}
