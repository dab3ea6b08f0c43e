package agent.authz

allow if input.tool in {"ping", "wipe", "send"}

allow if {
	input.tool == "scale"
	input.agent_id in data.authorized_agents
	data.authorized_agents[input.agent_id]
	is_number(input.spec.replicas)
	input.spec.replicas <= data.limits.replicas
}

allow if {
	input.action == "prompts/get"
	input.mcp.name == "open"
}

allow if startswith(input.mcp.uri, "wiki://public/")

allow if {
	input.tool == "slow"
	http.send({"method": "GET", "url": "http://slow.example.com/", "raise_error": false})
}

deny contains json.marshal(input) if input.tool == "show_input"

deny contains "not in production" if input.namespace == "production"

deny contains sprintf("not to %s", [input.to]) if input.tool == "send"

deny contains verdict if input.tool == "crash"

verdict := "one" if input.tool

verdict := "two" if input.tool
