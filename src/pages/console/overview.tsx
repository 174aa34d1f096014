/** The first page: what needs attention, and how many people come. */
import { type Day, MAX_COUNTED, readBacklog, readStatistics } from "../../accounts/flows/oversight.ts";
import { webhookReceiver } from "../../accounts/webhooks.ts";
import { loadKeyring } from "../../crypto/keyring.ts";
import { hasCode } from "../../errors.ts";
import { findUnknownKey } from "../../store/totp.ts";
import { Glyph, Icon } from "../frame/icons.tsx";
import type { View } from "../frame/layout.tsx";
import { urlOf } from "../frame/page.ts";
import { count, Empty, Go, Line, Panel, Tabs, When } from "./parts.tsx";
import { asked, CONSOLE, type Desk, type Screen, type Section, WEBHOOKS } from "./section.ts";

const PERIODS = [7, 30, 90];
const DEFAULT_PERIOD = 30;
const METHODS = { pwd: "Password", passkey: "Passkey", provider: "Another provider", email: "Mailed link or code" };
const WARNING = "M12 4l9 15.5H3zM12 10v4M12 16.8v.1";

const dayOf = (date: Date): string =>
  date.toLocaleDateString("en", { month: "short", day: "numeric", timeZone: "UTC" });
const upTo = (value: number): string => count(value) + (value === MAX_COUNTED ? " or more" : "");

/** The least of 2, 4, 6, 8, 10, 20, 40 and so on that holds the value, so that half of it is a round number too. */
function axisTop(most: number): number {
  const step = 2 * 10 ** Math.max(0, Math.ceil(Math.log10(most || 1)) - 1);
  return Math.max(1, Math.ceil(most / step)) * step;
}

function Chart({ title, days, field }: { title: string; days: Day[]; field: "signUps" | "signIns" }): View {
  const values = days.map((day) => day[field]);
  const [top, width] = [axisTop(Math.max(...values)), 100 / days.length];
  const facts = days.map((day) => `${dayOf(day.date)}: ${count(day[field])}`);
  const marks = [0, Math.floor(days.length / 2), days.length - 1].map((at) => days[at]?.date);
  const share = (value: number): string => `${value.toFixed(2)}%`;
  return (
    <Panel title={title} action={<span class="hint">{count(values.at(-1) ?? 0)} today</span>}>
      <div class="panel-body">
        <p class="total">
          {count(values.reduce((sum, value) => sum + value, 0))} <span class="hint">in {days.length} days</span>
        </p>
        <div class="chart" role="img" aria-label={`${title} by day. ${facts.join("; ")}`}>
          <div class="scale">
            {[top, top / 2, 0].map((value) => (
              <span>{count(value)}</span>
            ))}
          </div>
          <svg aria-hidden="true">
            {[0, 50, 100].map((y) => (
              <line x1="0" x2="100%" y1={share(y)} y2={share(y)} />
            ))}
            {values.map((value, at) => (
              <g>
                <title>{facts[at]}</title>
                <rect class="slot" x={share(at * width)} width={share(width)} height="100%" />
                <rect
                  class="bar"
                  x={share((at + 0.16) * width)}
                  y={share(100 - (100 * value) / top)}
                  width={share(0.68 * width)}
                  height={share((100 * value) / top)}
                  rx="2"
                />
              </g>
            ))}
          </svg>
          <div class="dates">
            {marks.map((date) => (
              <span>{date && dayOf(date)}</span>
            ))}
          </div>
        </div>
      </div>
    </Panel>
  );
}

function WaysIn({ methods }: { methods: Map<string, number> }): View {
  const total = [...methods.values()].reduce((sum, value) => sum + value, 0);
  const rows = Object.entries(METHODS).map(([method, label]) => ({ label, value: methods.get(method) ?? 0 }));
  return (
    <Panel title="Ways in">
      {total === 0 ? (
        <Empty title="No sign-ins yet">They are counted from the moment that the console is switched on.</Empty>
      ) : (
        <ul class="panel-body shares">
          {rows
            .sort((a, b) => b.value - a.value)
            .map(({ label, value }) => (
              <li>
                {label}
                <span class="hint">
                  {count(value)} · {Math.round((100 * value) / total)}%
                </span>
                <svg aria-hidden="true">
                  <rect class="track" width="100%" height="100%" rx="3" />
                  <rect class="bar" width={`${((100 * value) / total).toFixed(2)}%`} height="100%" rx="3" />
                </svg>
              </li>
            ))}
        </ul>
      )}
    </Panel>
  );
}

function webhookFault({ page }: Desk): string | undefined {
  try {
    webhookReceiver(page.env);
    return undefined;
  } catch (error) {
    if (hasCode(error, "misconfigured")) return error.message;
    throw error;
  }
}

/** What `edgeseal doctor` would warn of in a running Worker. */
async function warnings(desk: Desk): Promise<View[]> {
  const { page, services } = desk;
  const known = (await loadKeyring(page.env)).keys.map(({ id }) => id);
  const [backlog, lostKey] = await Promise.all([readBacklog(services), findUnknownKey(services, known)]);
  const { mailFailedAt, unpublishedRevocations, undeliveredWebhooks } = backlog;
  const [icon, badWebhooks] = [<Glyph path={WARNING} />, webhookFault(desk)];
  return [
    lostKey && (
      <Line
        icon={icon}
        title="A root key is missing"
        detail={`Some authenticator apps need the key ${lostKey} back in EDGESEAL_KEYS.`}
      />
    ),
    !services.mail && (
      <Line icon={icon} title="No mail can be sent" detail="Set MAIL_FROM, with the EMAIL binding or RESEND_API_KEY." />
    ),
    mailFailedAt && (
      <Line
        icon={icon}
        title="Mail is failing"
        detail={[
          "A mail was last refused on ",
          <When page={page} date={mailFailedAt} />,
          ". Look for mail.failed in the logs.",
        ]}
      />
    ),
    unpublishedRevocations > 0 && (
      <Line
        icon={icon}
        title={`Revocations that wait: ${upTo(unpublishedRevocations)}`}
        detail="They have not reached KV. If that lasts, check the cron trigger."
      />
    ),
    badWebhooks && <Line icon={icon} title="Webhooks are not set up" detail={badWebhooks} />,
    undeliveredWebhooks > 0 && (
      <Line
        icon={icon}
        title={`Undelivered webhooks: ${upTo(undeliveredWebhooks)}`}
        detail="Your receiver has not accepted them."
      >
        <Go page={page} to={WEBHOOKS} about="webhooks">
          Review
        </Go>
      </Line>
    ),
    !page.env.RATE_LIMITER && (
      <Line
        icon={icon}
        title="There is no rate limiter"
        detail="Bind RATE_LIMITER, or a flood of requests reaches the database."
      />
    ),
  ].filter((line): line is View => Boolean(line));
}

async function show(desk: Desk): Promise<Screen> {
  const { page, services } = desk;
  const period = PERIODS.find((days) => String(days) === asked(desk, "days")) ?? DEFAULT_PERIOD;
  const [{ days, methods }, lines] = await Promise.all([readStatistics(services, period), warnings(desk)]);
  return {
    title: "Overview",
    lead: "Sign-ups and sign-ins by day, in UTC.",
    actions: (
      <Tabs
        label="Period"
        tabs={PERIODS.map((one) => [`${one} days`, urlOf(page, CONSOLE, { days: String(one) }), one === period])}
      />
    ),
    body: (
      <div class="halves">
        <Chart title="Sign-ups" days={days} field="signUps" />
        <Chart title="Sign-ins" days={days} field="signIns" />
        <WaysIn methods={methods} />
        <div class={lines.length > 0 ? "health warn" : "health good"}>
          <Panel title={lines.length > 0 ? "Needs attention" : "Health"}>
            {lines.length > 0 ? (
              lines
            ) : (
              <Line
                icon={<Icon name="tick" />}
                title="Nothing needs attention"
                detail="No mail has failed, and no revocation or webhook is waiting."
              />
            )}
          </Panel>
        </div>
      </div>
    ),
  };
}

export const overviewSection: Section = {
  title: "Overview",
  path: CONSOLE,
  icon: "M4 4v16h16M8.5 16v-4M13 16V8M17.5 16v-6",
  routes: { [CONSOLE]: { show } },
};
