import { mkdirSync, mkdtempSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { freePort } from '../../cli/stack/ports.ts';
import type { ControlPlane } from './control-plane.ts';
import { spawnSitrep } from './sitrep.ts';

/**
 * Does a kubelet's part for one of Sitrep's pods: runs its arguments as a local process, with its variables, and with
 * its mounts below a folder. Its port is swapped for a free one, and its account's token is in `POD_TOKEN`.
 */
export async function runPod(cluster: ControlPlane, { metadata, spec }, folder: string) {
  const [container] = spec.containers;
  const root = mkdtempSync(join(folder, 'pod-'));
  const dataIn = async (kind: string, name: string) =>
    (await cluster.get('-n', metadata.namespace, kind, name)).data;
  const secret = async (name: string) =>
    Object.fromEntries(
      Object.entries<string>(await dataIn('secret', name)).map(([key, value]) => [key, atob(value)]),
    );

  for (const { name, mountPath, subPath } of container.volumeMounts) {
    const volume = spec.volumes.find((one) => one.name === name);
    const files: Record<string, string> = {
      ...(volume.secret && (await secret(volume.secret.secretName))),
      ...(volume.configMap && (await dataIn('configmap', volume.configMap.name))),
    };
    for (const key of subPath ? [subPath] : Object.keys(files)) {
      const path = join(root, mountPath, subPath ? '' : key);
      mkdirSync(dirname(path), { recursive: true });
      writeFileSync(path, files[key]);
    }
  }

  const port = await freePort();
  const env = { POD_TOKEN: (await cluster.credentials(metadata.namespace, spec.serviceAccountName)).token };
  for (const { secretRef } of container.envFrom ?? []) Object.assign(env, await secret(secretRef.name));
  for (const { name, value, valueFrom } of container.env) {
    if (valueFrom) env[name] = (await secret(valueFrom.secretKeyRef.name))[valueFrom.secretKeyRef.key];
    else if (value === String(container.ports?.[0].containerPort)) env[name] = String(port);
    else env[name] = value.startsWith('/') ? join(root, value) : value;
  }
  return { ...spawnSitrep(container.args, env), url: `http://127.0.0.1:${port}`, container };
}
