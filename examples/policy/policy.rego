package agent.authz

# triage-bot may read logs in staging, but not in production.
allow if {
	input.agent_id == "triage-bot"
	input.action == "read"
	input.resource == "logs"
	input.namespace == "staging"
}

# release-bot may scale, but to at most 10 replicas.
allow if {
	input.agent_id == "release-bot"
	input.action == "scale"
	is_number(input.desired_replicas)
	input.desired_replicas <= 10
}

# Any of our agents may restart, but only in business hours.
allow if {
	input.agent_id in data.authorized_agents
	input.action == "restart"
	in_business_hours
}

in_business_hours if {
	now := [time.now_ns(), data.business_hours.timeZone]
	upper(time.weekday(now)) in data.business_hours.days
	clock := time.format([now[0], now[1], "15:04"])
	clock >= data.business_hours.start
	clock < data.business_hours.end
}

# release-bot may get anything, but nobody touches secrets.
allow if {
	input.agent_id == "release-bot"
	input.action == "get"
}

deny contains "nobody touches secrets" if input.resource == "secret"
