import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { nginxConfiguration } from '@weft/testbed/servers/nginx';
import { DCLinter } from 'dclint';
import { describe, expect, test } from 'vitest';
import { parse, parseAllDocuments } from 'yaml';
import { readEnvFile } from '../../services/hub/src/cli/env-file.ts';
import { readSettings, SETTINGS, variableOf } from '../../services/hub/src/settings.ts';
import { newFolder } from '../../services/hub/test/support/hub.ts';

const COMPOSE = readFileSync('docker-compose.yml', 'utf8');
const MANIFESTS = readFileSync('deploy/kubernetes.yaml', 'utf8');
const EXAMPLE = readEnvFile('.env.example');
const IMAGE_ENV = Object.fromEntries(
  /^ENV (.*)/m
    .exec(readFileSync('Dockerfile', 'utf8'))[1]
    .split(' ')
    .map((pair) => pair.split('=')),
);

const PASSED = [
  ...['JWT_SECRET', 'JWT_PUBLIC_KEY', 'JWKS_URL', 'JWT_ISSUER', 'JWT_AUDIENCE'],
  ...['TRUST_PROXY', 'ALLOWED_ORIGINS', 'WEBHOOK_URL', 'WEBHOOK_SECRET'],
];
/** The last two are read by Node and by pg. */
const KNOWN = [...Object.keys(SETTINGS).map(variableOf), 'NODE_ENV', 'PGPASSWORD'];

/** The settings of a hub that runs in the image with this environment. */
function settingsOf(given) {
  const env = { ...IMAGE_ENV, ...given };
  expect(
    Object.keys(env).filter((name) => !KNOWN.includes(name)),
    'unknown settings',
  ).toEqual([]);
  expect(
    PASSED.filter((name) => !(name in env)),
    'not passed on',
  ).toEqual([]);
  const settings = readSettings({}, env);
  expect(settings.host, 'host').toBe('0.0.0.0');
  expect(settings.redisUrl, 'Redis').toBeDefined();
  return settings;
}

function broken(text, from, to) {
  expect(text).toContain(from);
  return text.replace(from, to);
}

describe('docker-compose.yml', () => {
  const VARIABLE = /\$\{(\w+):-([^}]*)\}/g;

  async function check(text) {
    const plain = text.replace(VARIABLE, '$2');
    const file = join(newFolder(), 'docker-compose.yml');
    writeFileSync(file, plain);
    const [{ messages }] = await new DCLinter({
      rules: {},
      exclude: [],
      quiet: true,
      debug: false,
    }).lintFiles([file], false);
    const invalid = messages.filter(({ rule }) => /^(invalid|unknown)-/.test(rule));
    expect(invalid.map(({ message }) => message).join(), 'schema').toBe('');

    const read = new Set([...text.matchAll(VARIABLE)].map(([, name]) => name));
    expect([...read].sort(), '.env.example').toEqual(Object.keys(EXAMPLE).sort());

    const { services } = parse(plain);
    const { nginx } = services;
    const values = Object.entries(nginx.environment).map(([name, value]) => [name, value ?? '']);
    const configuration = nginxConfiguration(Object.fromEntries(values));
    expect(
      Object.values(services).flatMap(({ ports }) => ports ?? []),
      'published',
    ).toEqual([`127.0.0.1:8080:${nginx.environment.WEFT_LISTEN}`]);

    for (const name of ['hub1', 'hub2']) {
      const { environment, stop_grace_period } = services[name];
      const { port, shutdownTimeoutMs, maxMessageBytes } = settingsOf(environment);
      expect(Number(/^(\d+)s$/.exec(stop_grace_period)[1]) * 1000, 'grace').toBeGreaterThan(
        shutdownTimeoutMs,
      );
      expect(configuration, 'upstream').toContain(`server ${name}:${port} max_fails=0`);
      expect(configuration).toContain(`client_max_body_size ${maxMessageBytes / 2 ** 20}m;`);
    }
  }

  test("fits the Compose schema, the hub's settings, nginx and .env.example", () => check(COMPOSE));

  test.each([
    ['stop_grace_period: 15s', 'stop_grace: 15s', /^schema/],
    ['condition: service_healthy', 'condition: healthy', /^schema/],
    ['    JWT_ISSUER: ', '    JWT_ISUER: ', /^unknown settings/],
    ['    JWKS_URL: ', '    # JWKS_URL: ', /^not passed on/],
    ['ALLOW_ANONYMOUS:-true', 'ALLOW_ANONYMOUS:-sure', /^ALLOW_ANONYMOUS must be/],
    ['REDIS_MAXMEMORY', 'REDIS_MEMORY', /^.env.example/],
    ['WEFT_TEMP', 'WEFT_TMP', /needs WEFT_TEMP/],
    ['PUBLISH:-127.0.0.1:', 'PUBLISH:-', /^published/],
    ['stop_grace_period: 15s', 'stop_grace_period: 8s', /^grace/],
    ['hub2:10080', 'hub2:8080', /^upstream/],
  ])('is refused when "%s" becomes "%s"', (from, to, why) =>
    expect(check(broken(COMPOSE, from, to))).rejects.toThrow(why),
  );

  test('passes every setting on to the hubs, but for those that the image sets', () => {
    const given = { ...IMAGE_ENV, ...parse(COMPOSE).services.hub1.environment };
    expect(
      Object.keys(SETTINGS)
        .map(variableOf)
        .filter((name) => !(name in given)),
    ).toEqual([]);
  });

  test('puts the hubs on a port that the Fetch standard bars', async () => {
    const { PORT } = parse(COMPOSE).services.hub1.environment;
    await expect(fetch(`http://127.0.0.1:${PORT}`)).rejects.toMatchObject({ cause: { message: 'bad port' } });
  });
});

test('a copy of .env.example changes no setting of npm start', () => {
  const copy = join(newFolder(), '.env');
  copyFileSync('.env.example', copy);
  expect(readSettings({}, readEnvFile(copy))).toEqual(readSettings({}));
});

describe('deploy/kubernetes.yaml', () => {
  /** The schemas let unknown fields pass, so this notes each field that the validator never asks for. */
  function watched(value, path, unread) {
    if (typeof value !== 'object' || value === null) return value;
    const fields = Array.isArray(value) ? [] : {};
    for (const [key, field] of Object.entries(value)) {
      unread.add(`${path}.${key}`);
      fields[key] = watched(field, `${path}.${key}`, unread);
    }
    return new Proxy(fields, {
      get(target, key) {
        unread.delete(`${path}.${String(key)}`);
        return target[key];
      },
    });
  }

  async function check(text) {
    const manifests = parseAllDocuments(text).map((document) => document.toJS());
    for (const manifest of manifests) {
      const { apiVersion, kind } = manifest;
      const model = createRequire(import.meta.url)(`kubernetes-models/${apiVersion}/${kind}`)[kind];
      const unread = new Set();
      model.prototype.validate.call(watched(manifest, kind, unread));
      expect([...unread], 'unknown fields').toEqual([]);
    }

    const of = (kind) => manifests.find((manifest) => manifest.kind === kind);
    const { selector, template } = of('Deployment').spec;
    const selectors = [selector.matchLabels, of('Service').spec.selector];
    for (const labels of [...selectors, of('PodDisruptionBudget').spec.selector.matchLabels]) {
      expect(labels, 'selector').toEqual(template.metadata.labels);
    }
    expect(of('HorizontalPodAutoscaler').spec.scaleTargetRef.name, 'scaled').toBe(
      of('Deployment').metadata.name,
    );

    const [hub] = template.spec.containers;
    const secret = { DATABASE_URL: 'postgres://postgres/weft', REDIS_URL: 'redis://redis' };
    const settings = settingsOf({
      ...of('ConfigMap').data,
      ...Object.fromEntries(hub.env.map(({ name, valueFrom }) => [name, secret[valueFrom.secretKeyRef.key]])),
    });
    expect(settings.allowAnonymous, 'anonymous').toBe(false);
    expect(hub.ports, 'port').toEqual([{ name: 'http', containerPort: settings.port }]);
    expect(
      [hub.startupProbe, hub.livenessProbe, hub.readinessProbe].map(({ httpGet }) => httpGet),
      'probes',
    ).toEqual(['/health', '/health', '/ready'].map((path) => ({ path, port: 'http' })));
    const stopSeconds = Number(hub.lifecycle.preStop.exec.command[1]) + settings.shutdownTimeoutMs / 1000;
    expect(template.spec.terminationGracePeriodSeconds, 'grace').toBeGreaterThan(stopSeconds);
  }

  test("fits the Kubernetes schemas and the hub's settings", () => check(MANIFESTS));

  test.each([
    ['maxReplicas: 6', 'maxReplicas: many', /maxReplicas must be integer/],
    ['TRUST_PROXY: "1"', 'TRUST_PROXY: 1', /TRUST_PROXY must be string/],
    ['failureThreshold', 'failureTreshold', /^unknown fields/],
    ['selector: { app: weft }', 'selector: { app: hub }', /^selector/],
    ['kind: Deployment, name: weft', 'kind: Deployment, name: hub', /^scaled/],
    ['JWT_ISSUER', 'JWT_ISUER', /^unknown settings/],
    ['ALLOWED_ORIGINS: ""', 'ALLOWED_ORIGINS: app', /^ALLOWED_ORIGINS must be/],
    ['\ndata:', '\ndata:\n  ALLOW_ANONYMOUS: "true"', /^anonymous/],
    ['containerPort: 8080', 'containerPort: 80', /^port/],
    ['path: /ready', 'path: /readyz', /^probes/],
    ['GracePeriodSeconds: 20', 'GracePeriodSeconds: 13', /^grace/],
  ])('is refused when %j becomes %j', (from, to, why) =>
    expect(check(broken(MANIFESTS, from, to))).rejects.toThrow(why),
  );
});
