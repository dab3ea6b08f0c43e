import { ToolServerConfig } from '../stack';

export interface PretendServer extends ToolServerConfig {
  readonly tools: string[];
}

const library = (scheme: string): PretendServer => ({
  tools: ['search', 'edit_page'],
  prompts: ['summarize'],
  resources: { [`${scheme}://public/welcome`]: 'Welcome.', [`${scheme}://private/salaries`]: 'Confidential.' },
});

/** What the servers that the examples name offer here, by a word in their image or host. */
const SERVERS: Record<string, PretendServer> = {
  deployer: { tools: ['scale', 'rollout_restart', 'delete_namespace'] },
  wiki: library('wiki'),
  runbooks: library('runbooks'),
};

const ANY_OTHER: PretendServer = { tools: ['get_issue', 'list_issues', 'create_issue', 'delete_repo', 'list_deleted'] };

export function pretendServer(imageOrHost: string): PretendServer {
  return Object.entries(SERVERS).find(([word]) => imageOrHost.includes(word))?.[1] ?? ANY_OTHER;
}

/** The arguments that a tool is tried with, if not just with none. */
export const ARGUMENTS: Record<string, Record<string, unknown>[]> = {
  scale: [
    { namespace: 'staging', replicas: 10 },
    { namespace: 'staging', replicas: 11 },
    { namespace: 'staging', replicas: '5' },
    { namespace: 'staging', replicas: 1, Replicas: 50 },
    { namespace: 'staging' },
    { namespace: 'production', replicas: 1 },
  ],
  scale_deployment: [{ replicas: 5 }, { replicas: 6 }],
};
