import type { VNode } from 'preact';
import { z } from 'zod';
import type { ConfiguredAction } from '../../connectors/actions/registry.ts';
import { Command, Drawer } from './elements.tsx';
import { capitalised } from './format.ts';

/** As much of a parameter's JSON schema as a form needs. */
const Field = z.object({
  type: z.unknown().optional(),
  description: z.string().optional(),
  enum: z.array(z.string()).optional(),
});
const Fields = z.object({
  properties: z.record(z.string(), Field).default({}),
  required: z.array(z.string()).default([]),
});
type Field = z.infer<typeof Field> & { name: string; required: boolean };

/** Keeps parameters apart from the form's own fields. */
const PREFIX = 'parameter.';

function formFields({ executor }: ConfiguredAction): Field[] {
  const { properties, required } = Fields.parse(z.toJSONSchema(executor.parameters, { io: 'input' }));
  return Object.entries(properties).map(([name, field]) => ({
    ...field,
    name,
    required: required.includes(name),
  }));
}

const isNumeric = ({ type }: Field): boolean => type === 'number' || type === 'integer';

/** A form holds only text. This gives each value the type that the action expects, for it to check. */
export function parametersIn(
  form: Record<string, unknown>,
  action: ConfiguredAction,
): Record<string, unknown> {
  const given = formFields(action).filter(({ name }) => PREFIX + name in form);
  return Object.fromEntries(
    given.map((field) => {
      const text = form[PREFIX + field.name];
      return [
        field.name,
        isNumeric(field) ? Number(text) : field.type === 'boolean' ? text === 'true' : text,
      ];
    }),
  );
}

export function Propose({ incidentId, actions }: { incidentId: string; actions: ConfiguredAction[] }): VNode {
  return (
    <Drawer id="propose" title="Propose a change">
      <p class="muted small">You will see the exact request first. Nothing is sent until it is approved.</p>
      <div class="items">
        {actions.map((action) => (
          <details id={`propose-${action.settings.name}`}>
            <summary>
              <span>
                <strong>{action.settings.name}</strong>: {action.executor.description}
              </span>
            </summary>
            <Command incidentId={incidentId} verb="propose" class="stack">
              <input type="hidden" name="action" value={action.settings.name} />
              <div class="fields">
                {formFields(action).map((field) => (
                  <Parameter {...field} />
                ))}
              </div>
              <label>
                Why (optional)
                <input name="why" maxLength={2000} />
              </label>
              <div class="row">
                <button>Propose</button>
              </div>
            </Command>
          </details>
        ))}
      </div>
    </Drawer>
  );
}

function Parameter(field: Field): VNode {
  const { name, required, description } = field;
  const options = field.type === 'boolean' ? ['true', 'false'] : field.enum;
  return (
    <label>
      {capitalised(name)}
      {!required && ' (optional)'}
      {options ? (
        <select name={PREFIX + name} required={required}>
          {['', ...options].map((option) => (
            <option value={option}>{option}</option>
          ))}
        </select>
      ) : (
        <input
          name={PREFIX + name}
          required={required}
          inputMode={isNumeric(field) ? 'decimal' : undefined}
          autocapitalize="none"
        />
      )}
      {description}
    </label>
  );
}
