import { EdgesealError } from "../../errors.ts";
import { readFields } from "./read.ts";

/** A body as flat parameters, in which a name may repeat. Some OAuth clients send JSON where a form is due. */
export async function readParameters(request: Request): Promise<URLSearchParams> {
  const { source, values } = await readFields(request);
  const given = typeof source === "string" ? Object.entries(values) : source;
  const parameters = new URLSearchParams();
  for (const [name, value] of given) {
    for (const one of [value ?? []].flat()) {
      if (typeof one === "object") throw new EdgesealError("malformed_request", "Each parameter must be text.");
      parameters.append(name, String(one));
    }
  }
  return parameters;
}
