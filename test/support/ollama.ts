import { execFile } from 'node:child_process';
import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { serve } from '../../cli/stack/child.ts';
import { freePort } from '../../cli/stack/ports.ts';

/** The model's own template has no place for tools, and Ollama then refuses them. This one has. */
const TEMPLATE_WITH_TOOLS = `{{- range .Messages }}<|im_start|>{{ .Role }}
{{ .Content }}{{ if and $.Tools (eq .Role "system") }}
Tools: {{ range $.Tools }}{{ .Function.Name }} {{ end }}{{ end }}
{{- range .ToolCalls }}<tool_call>{"name": "{{ .Function.Name }}", "arguments": {{ .Function.Arguments }}}</tool_call>{{ end }}<|im_end|>
{{ end }}<|im_start|>assistant
`;

/** A real Ollama on one thread, with the small model that .ci/run fetches as `smol`. It always takes its likeliest word. */
export async function startOllama(folder: string) {
  const tools = process.env.SITREP_TEST_TOOLS ?? '';
  const [program, weights] = [join(tools, 'ollama/bin/ollama'), join(tools, 'ollama/weights')];
  if (!existsSync(program) || !existsSync(join(weights, 'model.safetensors')))
    throw new Error(
      'Ollama and its model are not in $SITREP_TEST_TOOLS/ollama: see install_model in .ci/run',
    );

  const address = `127.0.0.1:${await freePort()}`;
  const env = { PATH: process.env.PATH, HOME: folder, OLLAMA_HOST: address, OLLAMA_NO_CLOUD: '1' };
  const command = { name: 'Ollama', file: program, args: ['serve'], folder, env, signal: undefined };
  const { stop } = await serve(command, (log) => log.includes('Listening on'));
  const settings = ['PARAMETER num_thread 1', 'PARAMETER top_k 1', `TEMPLATE """${TEMPLATE_WITH_TOOLS}"""`];
  writeFileSync(join(folder, 'Modelfile'), [`FROM ${weights}`, ...settings].join('\n'));
  try {
    await promisify(execFile)(program, ['create', 'smol'], { cwd: folder, env });
  } catch (error) {
    await stop();
    throw error;
  }
  return { baseUrl: `http://${address}/v1`, stop };
}
