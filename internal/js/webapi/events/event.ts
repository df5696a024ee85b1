import { brand, constants, dictionary, need } from "../idl.ts";

export interface EventInit {
  bubbles?: boolean;
  cancelable?: boolean;
  composed?: boolean;
}

export interface EventState extends Required<EventInit> {
  type: string;
  timeStamp: number;
  target: object | null;
  dispatching?: boolean;
  inPassiveListener?: boolean;
  canceled?: boolean;
  stopped?: boolean;
  stoppedAtOnce?: boolean;
  trusted?: boolean;
}

export let stateOf: (event: Event) => EventState;

export class Event {
  #state: EventState;

  constructor(type: unknown, init?: EventInit) {
    if (type === undefined) need(arguments.length, 1, "Event");
    const { bubbles, cancelable, composed } = dictionary(init, "an event's options");
    const timeStamp = realm.load("performance").performance.now();
    this.#state = { type: `${type}`, bubbles: !!bubbles, cancelable: !!cancelable, composed: !!composed, timeStamp, target: null };
  }

  get type(): string {
    return this.#state.type;
  }
  get bubbles(): boolean {
    return this.#state.bubbles;
  }
  get cancelable(): boolean {
    return this.#state.cancelable;
  }
  get composed(): boolean {
    return this.#state.composed;
  }
  get timeStamp(): number {
    return this.#state.timeStamp;
  }
  get isTrusted(): boolean {
    return !!this.#state.trusted;
  }
  get target(): object | null {
    return this.#state.target;
  }
  get srcElement(): object | null {
    return this.#state.target;
  }
  get currentTarget(): object | null {
    return this.#state.dispatching ? this.#state.target : null;
  }
  get eventPhase(): number {
    return this.#state.dispatching ? 2 : 0;
  }
  get defaultPrevented(): boolean {
    return !!this.#state.canceled;
  }
  get returnValue(): boolean {
    return !this.#state.canceled;
  }
  set returnValue(value: boolean) {
    if (!value) this.preventDefault();
  }
  get cancelBubble(): boolean {
    return !!this.#state.stopped;
  }
  set cancelBubble(value: boolean) {
    if (value) this.stopPropagation();
  }
  composedPath(): object[] {
    return this.#state.dispatching ? [this.#state.target!] : [];
  }
  preventDefault(): void {
    if (this.#state.cancelable && !this.#state.inPassiveListener) this.#state.canceled = true;
  }
  stopPropagation(): void {
    this.#state.stopped = true;
  }
  stopImmediatePropagation(): void {
    this.#state.stopped = this.#state.stoppedAtOnce = true;
  }

  static {
    stateOf = (event) => event.#state;
  }
}
const shown = "type defaultPrevented cancelable";
brand(Event, "Event", shown);
constants(Event, { NONE: 0, CAPTURING_PHASE: 1, AT_TARGET: 2, BUBBLING_PHASE: 3 });

/** Makes a kind of event that only adds attributes, given with their defaults. */
function eventWith<Fields extends Record<string, unknown>>(name: string, defaults: Fields) {
  const type = class extends Event {
    #fields: Record<string, unknown> = {};

    constructor(eventType: unknown, init?: EventInit & Partial<Fields>) {
      need(arguments.length, 1, name);
      super(eventType, init);
      for (const field in defaults) this.#fields[field] = init?.[field] === undefined ? defaults[field] : init[field];
    }

    static {
      for (const field in defaults) {
        Object.defineProperty(this.prototype, field, {
          get(this: InstanceType<typeof type>) {
            return this.#fields[field];
          },
          enumerable: true,
          configurable: true,
        });
      }
    }
  };
  brand(type, name, `${shown} ${Object.keys(defaults).join(" ")}`);
  return type as unknown as new (type: string, init?: EventInit & Partial<Fields>) => Event & Fields;
}

export const CustomEvent = eventWith("CustomEvent", { detail: null });
export const ErrorEvent = eventWith("ErrorEvent", { message: "", filename: "", lineno: 0, colno: 0, error: undefined as unknown });
export const PromiseRejectionEvent = eventWith("PromiseRejectionEvent", { promise: undefined as unknown, reason: undefined as unknown });
export const MessageEvent = eventWith("MessageEvent", {
  data: null as unknown,
  origin: "",
  lastEventId: "",
  source: null,
  ports: Object.freeze([]) as readonly object[],
});
