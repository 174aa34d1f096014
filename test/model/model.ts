/** What the docs promise, as plain data. It knows nothing of how Edgeseal keeps it. */
import { ADMIN_ROLE } from "./operator.ts";

const FRESH_SECONDS = 600;
/** A request that waits for KV takes a few seconds, so this close to a limit either answer is right. */
const NEAR_SECONDS = 14;
const BUSY_SECONDS = 300;
const RESERVED_SECONDS = 60;
const WAITING_SECONDS = 1800;
const TICKET_SECONDS = {
  "verify-email": 86_400,
  "reset-password": 3600,
  "confirm-email": 3600,
  "magic-link": 600,
  "remove-passkey": 7 * 86_400,
  "remove-identity": 7 * 86_400,
  "app-code": 120,
  mfa: 300,
};
const isRemovalLink = ({ kind }) => kind.startsWith("remove-");

/** What was seen cannot have come from this state. */
export class Contradiction extends Error {}

export function demand(condition, complaint) {
  if (!condition) throw new Contradiction(complaint);
}

const isOperator = ({ roles }) => roles.includes(ADMIN_ROLE);
const hasFactor = ({ totp, passkeys }) => Boolean(totp) || passkeys.length > 0;

export class Model {
  nowSeconds = 0;
  /** By key: the id if a backend chose one, and otherwise the step that made the account. */
  accounts = {};
  /** By the step that started them. */
  sessions = {};
  /** Mailed links and second-factor challenges, by the step that asked for them. */
  tickets = {};
  /** What the OAuth client holds, by the step that allowed it. */
  grants = {};
  /** Identities that wait for an account, by the step that brought them. */
  newcomers = {};
  /** When a sign-up with an identity was cut short, by the identity's name. */
  reserved = {};
  offersMagicLinks = true;
  /** The keys of accounts that were deleted. */
  deleted = {};
  /** Set by `explore`. Where the docs allow two results, it gives each in turn. */
  maybe;

  accountAt = (email) => Object.values(this.accounts).find((account) => account.email === email);

  addAccount(key, fields) {
    demand(!this.accountAt(fields.email) && !this.accounts[key], "the address or the id was taken");
    const blank = { status: "active", verified: false, password: null, roles: [], totp: null, passkeys: [], epoch: 0 };
    this.accounts[key] = { key, ...blank, identities: [], ...fields };
    return this.accounts[key];
  }

  holderOf = (identity) => Object.values(this.accounts).find(({ identities }) => identities.includes(identity));

  foundAccount(key, email, identity) {
    demand(!this.holderOf(identity), "the identity had an account");
    this.evictPending(email);
    return this.addAccount(key, { email, verified: true, identities: [identity] });
  }

  mayBeReserved = (identity) => identity in this.reserved && this.isWithin(this.reserved[identity], RESERVED_SECONDS);

  addNewcomer(label, facts) {
    this.newcomers[label] = { ...facts, arrivedAt: this.nowSeconds, live: true };
  }

  isUnexpired = (label) => this.newcomers[label] && this.isWithin(this.newcomers[label].arrivedAt, WAITING_SECONDS);
  isWaiting = (label) => this.newcomers[label]?.live && this.isUnexpired(label);

  /** In a race, either may have come first. */
  signedInSince(session, newcomer) {
    const lead = this.sessions[session].signedInAt - this.newcomers[newcomer].arrivedAt;
    return lead === 0 ? this.maybe() : lead > 0;
  }

  /** A mailbox counts once it has been proved. */
  countWaysIn = ({ verified, password, passkeys, identities }) =>
    Number(verified && this.offersMagicLinks) + Number(password !== null) + passkeys.length + identities.length;

  keepWayIn(account) {
    demand(this.countWaysIn(account) > 0, "the last way in was removed");
  }

  /** An operator has to keep a second factor, and such removals take turns. `left` is what this one would leave. */
  mayRemoveFactor(account, left) {
    if (!isOperator(account)) return true;
    if (hasFactor(account) && !hasFactor({ ...account, ...left })) return false;
    return !(this.mayBeBusy(account) && this.maybe());
  }

  /** An operator who has a second factor needs it to add another. */
  mayAddFactor = (label) =>
    this.sessions[label].mfa || !isOperator(this.ownerOf(label)) || !hasFactor(this.ownerOf(label));

  /** Takes one of an account's "passkeys" or "identities". */
  drop(account, list, item) {
    account[list] = account[list].filter((other) => other !== item);
  }

  removeAccount(account) {
    this.endEverythingOf(account.key);
    for (const ticket of this.ticketsOf(account.key)) ticket.live = false;
    delete this.accounts[account.key];
    this.deleted[account.key] = true;
  }

  /** A sign-up that nobody has proved gives way. */
  evictPending(email) {
    if (this.accountAt(email)?.status === "pending") this.removeAccount(this.accountAt(email));
  }

  isTaken = (email) => (this.accountAt(email)?.status ?? "pending") !== "pending";

  moveAccount(account, email) {
    if (email === account.email) return;
    this.evictPending(email);
    demand(!this.accountAt(email), "the address was taken");
    for (const ticket of this.ticketsOf(account.key)) {
      // A link that removes a way in works whenever the account has the address that it was mailed to.
      if (ticket.live && isRemovalLink(ticket)) ticket.mailedTo = account.email;
      ticket.live = ticket.mailedTo === email && ticket.usedAt === undefined;
    }
    account.email = email;
  }

  /** Ends a subject's sessions, grants and links. Only a link that removes a way in outlives that. */
  endEverythingOf(key) {
    if (this.accounts[key]) this.accounts[key].epoch++;
    for (const [label, { subject }] of Object.entries(this.sessions)) if (subject === key) this.endSession(label);
    for (const ticket of this.ticketsOf(key)) if (!isRemovalLink(ticket)) ticket.live = false;
    this.endGrants(({ subject }) => subject === key);
  }

  /** `inKv` is as for a session. */
  endGrants(which, inKv = "spreading") {
    for (const grant of Object.values(this.grants))
      if (grant.live && which(grant)) Object.assign(grant, { live: false, inKv });
  }

  /** `inKv` is what a check that reads no database may say: "live", "spreading", "ended" or "unknown". */
  endSession(label, inKv = "spreading") {
    const session = this.sessions[label];
    if (!session) return;
    session.live = false;
    if (session.inKv === "live" || session.inKv === "unknown") session.inKv = inKv;
  }

  startSession(result, subject, facts = {}) {
    demand(result.session, "no session was handed over");
    const born = { subject, signedInAt: this.nowSeconds, listed: true, ...facts, live: true, inKv: "live" };
    this.sessions[result.session] = { ...born, mayBeUnlisted: born.mayBeUnlisted || result.disturbed };
  }

  /** Ends the account's sessions, and gives the one that asked for that a successor. */
  carrySession(result, label) {
    const session = { ...this.sessions[label] };
    this.endEverythingOf(session.subject);
    this.startSession(result, session.subject, session);
  }

  /** The account that a session opens. */
  ownerOf(label) {
    const session = this.sessions[label];
    const account = session?.live && !session.hasNoAccount ? this.accounts[session.subject] : undefined;
    return account?.status === "active" ? account : undefined;
  }

  /** The account that a session is or was for. */
  subjectOf = (label) => this.accounts[this.sessions[label]?.subject];

  isWithin(since, seconds) {
    const left = since + seconds - this.nowSeconds;
    return Math.abs(left) <= NEAR_SECONDS ? this.maybe() : left > 0;
  }

  isRecent = (label) => this.ownerOf(label) && this.isWithin(this.sessions[label].signedInAt, FRESH_SECONDS);
  isFresh = (label) => this.isRecent(label) && (this.sessions[label].mfa || !this.ownerOf(label).totp);
  hasSecondFactor = (label) => this.ownerOf(label) && (!this.ownerOf(label).totp || this.isFresh(label));

  /** An account with no password needs a fresh sign-in instead. */
  hasPassword(label, password) {
    const account = this.ownerOf(label);
    return account && (account.password === null ? this.isFresh(label) : account.password === password);
  }

  ticketsOf = (key) => Object.values(this.tickets).filter((ticket) => ticket.subject === key);

  addTicket(label, kind, account, facts = {}) {
    this.tickets[label] = { kind, subject: account.key, issuedAt: this.nowSeconds, live: true, ...facts };
  }

  /** One that is `fading` has been revoked in KV alone. */
  isUnrevoked = (label) => this.tickets[label].live && (!this.tickets[label].fading || this.maybe());

  /** The account that a link, challenge or code is good for. */
  accountOfTicket(label) {
    const ticket = this.tickets[label];
    const account = ticket?.live ? this.accounts[ticket.subject] : undefined;
    if (!account || account.status === "disabled") return undefined;
    if (ticket.identity && !account.identities.includes(ticket.identity)) return undefined;
    const works = this.isWithin(ticket.issuedAt, TICKET_SECONDS[ticket.kind]) && this.isUnrevoked(label);
    return works ? account : undefined;
  }

  spend(label) {
    const ticket = this.tickets[label];
    demand(ticket?.live, "the link or challenge was used twice");
    ticket.live = false;
    for (const twin of this.ticketsOf(ticket.subject)) {
      if (twin.sharedCode && twin.sharedCode === ticket.sharedCode) twin.live = false;
    }
    return this.accounts[ticket.subject];
  }

  /** Whoever used an unverified account may be a stranger, unless it is the one who now proves the mailbox. */
  isTakeBack = (account, label) => account.status === "active" && !account.verified && this.ownerOf(label) !== account;

  proveMailbox(account, label) {
    if (this.isTakeBack(account, label)) {
      Object.assign(account, { passkeys: [], identities: [] });
      if (!account.passwordIsFromAdministrator) account.password = null;
    }
    Object.assign(account, { status: "active", verified: true });
    this.endEverythingOf(account.key);
  }

  /** A removal of factors that did not finish may have taken them, and may keep others from being written for a while. */
  interruptRemoval(account, lists, { totp = false } = {}) {
    for (const list of lists) if (account[list].length > 0 && this.maybe()) account[list] = [];
    if (totp && account.totp && this.maybe()) account.totp = null;
    this.keepBusy(account);
  }

  mayHaveBegunTakeBack(account, label) {
    if (this.isTakeBack(account, label)) this.interruptRemoval(account, ["passkeys", "identities"]);
  }

  keepBusy(account) {
    if (account) account.busySince = this.nowSeconds;
  }

  mayBeBusy = (account) => account?.busySince !== undefined && this.isWithin(account.busySince, BUSY_SECONDS);

  /** Every location has caught up with KV. */
  propagate() {
    const held = [...Object.values(this.sessions), ...Object.values(this.grants)];
    for (const one of held) if (one.inKv === "spreading") one.inKv = "ended";
    for (const ticket of Object.values(this.tickets)) if (ticket.fading) ticket.live = false;
  }
}

export const copyOf = (model) => Object.assign(new Model(), JSON.parse(JSON.stringify(model)));

/** Runs `change` on a copy of the model once for each way that its `maybe()` calls can fall. */
export function explore(model, change, { copy = copyOf } = {}) {
  const [states, values, complaints] = [[], [], []];
  for (const untried = [[]]; untried.length > 0; ) {
    const choices = untried.pop();
    const state = copy(model);
    let asked = 0;
    state.maybe = () => {
      if (asked === choices.length) {
        untried.push([...choices, true]);
        choices.push(false);
      }
      return choices[asked++];
    };
    try {
      values.push(change(state));
      states.push(state);
    } catch (error) {
      if (!(error instanceof Contradiction)) throw error;
      complaints.push(error.message);
    }
  }
  return { states, values, complaints };
}

/** Every answer that a question about the model can have. It must change nothing. */
export const answersOf = (model, question) => explore(model, question, { copy: (same) => same }).values;
