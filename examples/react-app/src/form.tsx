import { ApiError } from "edgeseal/client";
import { type ReactNode, type SubmitEvent, useState } from "react";

interface Props {
  button: string;
  /** Gets the fields by name. A text that it resolves to is shown. */
  onSubmit(field: (name: string) => string): Promise<unknown>;
  children?: ReactNode;
}

function describe(error: unknown): string {
  const fieldErrors = error instanceof ApiError ? Object.values(error.errors).flat() : [];
  return fieldErrors.join(" ") || (error as Error).message;
}

/** A form that makes one call, and shows how it went. */
export function Form({ button, onSubmit, children }: Props) {
  const [message, setMessage] = useState("");

  async function submit(event: SubmitEvent<HTMLFormElement>) {
    event.preventDefault();
    const data = new FormData(event.currentTarget);
    const result = await onSubmit((name) => String(data.get(name))).catch(describe);
    setMessage(typeof result === "string" ? result : "");
  }

  return (
    <form onSubmit={submit}>
      {children}
      <button type="submit">{button}</button>
      <output>{message}</output>
    </form>
  );
}
