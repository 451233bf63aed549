-- Requests under /v1/jobs go to every daemon, since only the one that runs a job knows of it.
-- Lists are joined. Otherwise the answer is that of the daemon that does not say 404.

local PASSED_ON = { "host", "origin", "sec-fetch-site", "authorization" }
local PASSED_BACK = { "Content-Type", "WWW-Authenticate", "Allow", "Retry-After" }
local NOBODY = {
    status = 503,
    head = "\nContent-Type: application/problem+json\r\nRetry-After: 1\r",
    body = '{"type":"/problems/busy","status":503,"title":"The daemon is busy","code":"busy",'
        .. '"detail":"no daemon behind the proxy is ready"}',
}

local function request_text(client)
    local query = client.qs ~= "" and "?" .. client.qs or ""
    local lines = { client.method .. " " .. client.path .. query .. " HTTP/1.0" }
    for _, name in ipairs(PASSED_ON) do
        if client.headers[name] then
            table.insert(lines, name .. ": " .. client.headers[name][0])
        end
    end
    return table.concat(lines, "\r\n") .. "\r\n\r\n"
end

-- Returns nothing for a daemon that is gone. One that is not ready is asked: it may be finishing
-- its jobs.
local function ask(daemon, request)
    local host, port = (daemon:get_addr() or ""):match("^%[?(.-)%]?:(%d+)$")
    if not host or (daemon:get_stats().check_status or ""):find("L4") then
        return
    end
    local socket = core.tcp()
    socket:settimeout(3)
    local text = socket:connect(host, tonumber(port)) and socket:send(request) and socket:receive("*a")
    socket:close()
    local status, head, body = (text or ""):match("^HTTP/1%.%d (%d+)(.-\r)\n\r\n(.*)$")
    return status and { status = tonumber(status), head = head, body = body }
end

local function gather(client)
    local request, chosen, lists = request_text(client), NOBODY, {}
    for _, daemon in pairs(core.backends["daemons"].servers) do
        local answer = ask(daemon, request)
        if answer and answer.status == 200 and client.path == "/v1/jobs" then
            lists[#lists + 1] = answer.body:match("%[%s*({.*})%s*%]")
            chosen = answer
            chosen.body = '{"jobs":[' .. table.concat(lists, ",") .. "]}"
        elseif answer and answer.status == 404 then
            chosen = answer
        elseif answer and answer.status ~= 503 then
            return answer
        end
    end
    return chosen
end

core.register_service("jobs", "http", function(client)
    local answer = gather(client)
    client:set_status(answer.status)
    for _, name in ipairs(PASSED_BACK) do
        local value = answer.head:match("\n" .. name:gsub("%-", "%%-") .. ": (.-)\r")
        if value then
            client:add_header(name, value)
        end
    end
    client:add_header("Cache-Control", "no-store")
    if answer.status ~= 204 then
        client:add_header("Content-Length", #answer.body)
    end
    client:start_response()
    client:send(answer.body)
end)
