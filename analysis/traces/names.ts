import { z } from 'zod';
import type { Entity, EntityKind } from '../../domain/entity.ts';
import { attribute, type Span } from '../../domain/span.ts';
import { clip } from '../../domain/text.ts';

const MAX_NAME_LENGTH = 120;
/** A service with more operations than this puts something in their names that differs with each request. */
const MAX_OPERATIONS = 100;
const BARE_METHOD = /^(?:HTTP )?(?:GET|HEAD|POST|PUT|PATCH|DELETE|OPTIONS)$/i;
/** A number, or a longer word with a digit in it. `v2` and `s3` are names. */
const IDENTIFIER =
  /(?<=^|[/ =:])(?:\d+|(?=[a-z-]*\d)(?=[\w-]*\d[\w-]*\d|[A-Z\d]+\b)[\w-]{6,}|[A-Z]+\d[A-Z\d]{4,})(?=$|[/ ])/g;
const CLUSTER_SUFFIX = /\.[\w-]+\.svc(?:\.[\w.-]+)?$/;

/** Names operations so that requests of one sort fall together: `GET /users/{id}`. */
export class OperationNames {
  readonly #services = new Map<string, { known: Map<string, string>; distinct: Set<string> }>();

  of(span: Span): string {
    let service = this.#services.get(span.service);
    if (!service) this.#services.set(span.service, (service = { known: new Map(), distinct: new Set() }));
    const given = span.attributes ? withRoute(span) : span.name;
    let name = service.known.get(given);
    if (name !== undefined) return name;

    name = clip(given, MAX_NAME_LENGTH).replace(/\?.*/s, '').replace(IDENTIFIER, '{id}');
    if (service.distinct.size < MAX_OPERATIONS) service.distinct.add(name);
    else if (!service.distinct.has(name)) name = `${/^[^/]{0,20}(?:\/[^/]*\/)?/.exec(name)?.[0]}…`;
    service.known.set(given, name);
    return name;
  }
}

function withRoute(span: Span): string {
  const route = attribute(span, 'http.route');
  if (route !== undefined) return span.name.includes(route) ? span.name : `${span.name} ${route}`;
  const path = BARE_METHOD.test(span.name) && (attribute(span, 'url.path') ?? urlIn(span)?.pathname);
  return path ? `${span.name} ${path}` : span.name;
}

function urlIn(span: Span): URL | undefined {
  const url = attribute(span, 'url.full');
  return url !== undefined && URL.canParse(url) ? new URL(url) : undefined;
}

/** Where a call went: a host's name or, where that would not tell one server from the next, `host:port`. */
export function addressCalled(span: Span): string | undefined {
  if (!span.attributes) return undefined;
  const named = attribute(span, 'server.address');
  const url = named === undefined ? urlIn(span) : undefined;
  const host = (named ?? url?.hostname ?? attribute(span, 'network.peer.address'))?.toLowerCase();
  if (!host) return undefined;
  const port = attribute(span, 'server.port') ?? url?.port;
  return isNameless(host) && port ? `${host}:${port}` : host.replace(CLUSTER_SUFFIX, '');
}

function isNameless(address: string): boolean {
  const host = address.replace(/^\[|\](?::\d+)?$|(?<=^[^:]*):\d+$/g, '');
  return host === 'localhost' || z.regexes.ipv4.test(host) || host.includes(':');
}

/** What a span's attributes say is at its other end. One that names only an address is `external`. */
export function peerNamed(span: Span): { kind: EntityKind; name: string } | undefined {
  if (!span.attributes) return undefined;
  const declared = attribute(span, 'service.peer.name');
  const broker = attribute(span, 'messaging.system');
  const queue = attribute(span, 'messaging.destination.name') ?? (broker && (declared ?? broker));
  if (queue) return entity('queue', queue);

  const address = addressCalled(span);
  const system = attribute(span, 'db.system.name');
  if (system) return entity('database', declared ?? (address && !isNameless(address) ? address : system));
  if (declared) return entity('service', declared);
  return address === undefined ? undefined : entity('external', address);
}

function entity(kind: EntityKind, name: string): Entity {
  return { kind, name: clip(name, MAX_NAME_LENGTH) };
}
