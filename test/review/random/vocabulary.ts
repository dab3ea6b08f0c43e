// What the random policies and the random questions have in common.

export const SERVER_HOST = 'random-tools.example.com';
export const ISSUER = 'https://id.example.com';

export const TOOLS = ['get_pod', 'get_secret', 'list_pods', 'scale', 'delete_pod', 'get.pod', 'Scale', 'größe'];
export const PROMPTS = ['summarize', 'get_help'];
export const RESOURCES = ['wiki://public/a', 'wiki://private/b'];
export const SERVERS = ['east', 'west'];

/** The key of each is its name. */
export const KEY_AGENTS = { ann: { team: 'ops' }, bob: { team: 'dev' }, cat: {} };

/** By agent. */
export const SUBJECTS = { dan: 'subject-1', eve: 'ann' };
