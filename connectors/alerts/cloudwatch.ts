import { z } from 'zod';
import { InputError } from '../../domain/errors.ts';
import { storable } from '../../domain/text.ts';
import { Timestamp } from '../../domain/timestamp.ts';
import { isRecord, parseInput } from '../../domain/validation.ts';
import { parseBody } from './body.ts';
import { detail, someOf, SomeText, Text } from './fields.ts';
import { type LabelRules, type Labels, labelValue, locateAlert, readSeverity } from './labels.ts';
import type { ReadAlert, Sender } from './sender.ts';
import { SnsSettings, snsVerifier } from './sns.ts';

/** CloudWatch's own limits. */
const MAX_DIMENSIONS = 30;
const MAX_METRICS = 20;

const Dimension = z.union([
  z.object({ name: z.string(), value: Text }),
  z.object({ Name: z.string(), Value: Text }).transform(({ Name, Value }) => ({ name: Name, value: Value })),
]);
const Metric = z.object({ Namespace: SomeText, Dimensions: someOf(Dimension, MAX_DIMENSIONS) });

const Alarm = z.object({
  AlarmName: Text,
  AlarmArn: SomeText,
  AlarmDescription: SomeText,
  AWSAccountId: SomeText,
  Region: SomeText,
  NewStateValue: z.string(),
  NewStateReason: SomeText,
  OldStateValue: SomeText,
  StateChangeTime: Timestamp,
  // A composite alarm has none. Metric math and anomaly detection have several metrics.
  Trigger: detail(
    Metric.extend({ Metrics: someOf(z.object({ MetricStat: z.object({ Metric }) }), MAX_METRICS) }),
  ),
});

const Envelope = z.object({ Type: z.string(), Message: z.string() });

/** Dimensions that name something that runs code, where the label rules find no service. */
const WORKLOAD_DIMENSIONS = ['FunctionName', 'ApiName', 'TaskDefinitionFamily'];
/** Here `Service` and `ServiceName` are products of AWS. */
const ACCOUNT_NAMESPACES = ['AWS/Billing', 'AWS/Usage', 'AWS/TrustedAdvisor'];

/** Alarms in an SNS envelope, or without one when the subscription has raw delivery. */
export const cloudwatch: Sender<SnsSettings> = {
  read(body, rules) {
    const message = isAlarm(body) ? body : messageIn(parseInput(Envelope, body));
    if (!isAlarm(message)) return {};
    const alarm = parseInput(Alarm, message);
    // INSUFFICIENT_DATA is neither a fault nor a recovery.
    return ['ALARM', 'OK'].includes(alarm.NewStateValue) ? { alerts: [toAlert(alarm, rules)] } : {};
  },
  signing: { settings: SnsSettings, verifier: snsVerifier },
};

function isAlarm(value: unknown): boolean {
  return isRecord(value) && 'AlarmName' in value && 'NewStateValue' in value;
}

/** Anyone with the right may publish prose to a topic. */
function messageIn({ Type, Message }: z.infer<typeof Envelope>): unknown {
  try {
    return Type === 'Notification' ? parseBody(Buffer.from(Message)) : undefined;
  } catch (error) {
    if (error instanceof InputError) return undefined;
    throw error;
  }
}

function toAlert(alarm: z.infer<typeof Alarm>, rules: LabelRules): ReadAlert {
  const labels = dimensionLabels(alarm);
  const { service, environment } = locateAlert(labels, rules);
  const isOver = alarm.NewStateValue === 'OK';
  return {
    fingerprint: alarm.AlarmArn ?? [alarm.AWSAccountId, alarm.Region, alarm.AlarmName].join(':'),
    status: isOver ? 'resolved' : 'firing',
    name: alarm.AlarmName,
    service: service ?? labelValue(labels, ...WORKLOAD_DIMENSIONS),
    environment,
    severity: readSeverity(labelValue(labels, 'severity')),
    summary: alarm.NewStateReason,
    startsAt: alarm.StateChangeTime,
    endsAt: alarm.StateChangeTime,
    // After a gap in its data, an alarm that never recovered is announced again.
    ...((isOver || alarm.OldStateValue !== 'OK') && { startUnknown: true }),
    labels,
    annotations: alarm.AlarmDescription ? { description: alarm.AlarmDescription } : {},
    url: consoleUrl(alarm),
  };
}

/** Where metrics disagree on a dimension, the first one's value is kept. */
function dimensionLabels({ Trigger }: z.infer<typeof Alarm>): Labels {
  const metrics = Trigger ? [Trigger, ...Trigger.Metrics.map(({ MetricStat }) => MetricStat.Metric)] : [];
  return Object.fromEntries(
    metrics
      .filter(({ Namespace = '' }) => !ACCOUNT_NAMESPACES.includes(Namespace))
      .reverse()
      .flatMap(({ Dimensions }) => Dimensions.map(({ name, value }) => [name, value])),
  );
}

function consoleUrl({ AlarmArn = '', AlarmName }: z.infer<typeof Alarm>): string | undefined {
  const region = /^arn:aws:cloudwatch:([a-z\d-]{1,30}):/.exec(AlarmArn)?.[1];
  const name = encodeURIComponent(storable(AlarmName));
  return region && `https://console.aws.amazon.com/cloudwatch/home?region=${region}#alarmsV2:alarm/${name}`;
}
