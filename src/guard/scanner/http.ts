// Not fetch(): its streams take more time than everything else that the scanner does for a small message.
import * as http from 'node:http';
import * as https from 'node:https';

/** Its message is fit for the log: it holds nothing of what was sent or answered. */
export class HttpError extends Error {
  constructor(message: string, public readonly status?: number) {
    super(message);
  }
}

export interface PostOptions {
  readonly headers?: Record<string, string>;
  readonly signal: AbortSignal;
}

/** Posts JSON and returns the text of a successful answer. It follows no redirect. */
export function postJson(url: string, value: unknown, options: PostOptions): Promise<string> {
  const { signal } = options;
  const headers = { ...options.headers, 'content-type': 'application/json' };
  return new Promise((resolve, reject) => {
    const fail = ({ code }: NodeJS.ErrnoException) => reject(new HttpError(signal.aborted ? 'no answer in time' : code ?? 'the connection failed'));
    const request = (/^https:/i.test(url) ? https : http).request(url, { method: 'POST', headers, signal }, response => {
      const { statusCode: status } = response;
      const chunks: Buffer[] = [];
      response.on('data', chunk => chunks.push(chunk)).on('error', fail);
      response.on('end', () => status === 200 ? resolve(Buffer.concat(chunks).toString()) : reject(new HttpError(`status ${status}`, status)));
    });
    // A server may close a kept connection just as it is used again.
    request.on('error', (error: NodeJS.ErrnoException) => request.reusedSocket && error.code === 'ECONNRESET' ? resolve(postJson(url, value, options)) : fail(error));
    request.end(JSON.stringify(value));
  });
}
