/** What only a project with Node's types can write. It is never run. */
import { createServer } from "node:http";
import { createClient } from "edgeseal/client";

const edgeseal = createClient({ url: "https://auth.example.com", serviceToken: "t" });

createServer(async (request, response) => {
  const session = await edgeseal.getSession({
    cookie: request.headers.cookie,
    clientAddress: request.socket.remoteAddress,
    onSetCookie: (line) => response.appendHeader("Set-Cookie", line),
  });
  response.end(session?.subject);
});
