import type { ReactNode } from "react";
import { Outlet, Scripts } from "react-router";
import { withSession } from "./session.server";

export const middleware = [withSession];

export function Layout({ children }: { children: ReactNode }) {
  return (
    <html lang="en">
      <head>
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <title>React Router app</title>
        <link rel="icon" href="data:," />
      </head>
      <body>
        <main>{children}</main>
        <Scripts />
      </body>
    </html>
  );
}

export default function Root() {
  return <Outlet />;
}
