-- ARGV from position `at` on, as a list of steps. Each is sent as its length and then its words.
local function steps_from(at)
  local steps = {}
  while at <= #ARGV do
    local last = at + tonumber(ARGV[at])
    steps[#steps + 1] = { unpack(ARGV, at + 1, last) }
    at = last + 1
  end
  return steps
end

-- Whether a stored format is among `formats`, which are separated by spaces.
local function is_among(found, formats)
  for format in string.gmatch(formats, '%S+') do
    if found == format then return true end
  end
  return false
end

local function now_ms()
  local time = redis.call('TIME')
  return time[1] * 1000 + math.floor(time[2] / 1000)
end

local function as_table(pairs_list)
  local fields = {}
  for i = 1, #pairs_list, 2 do fields[pairs_list[i]] = pairs_list[i + 1] end
  return fields
end

local function parse_id(id)
  local ms, sequence = string.match(id, '(%d+)-(%d+)')
  return tonumber(ms), tonumber(sequence)
end

-- The oldest entry that a group has read but not acknowledged, if any.
local function oldest_pending(stream, group)
  local entry = redis.call('XPENDING', stream, group, '-', '+', 1)[1]
  return entry and entry[1]
end

-- The keys of each action of transaction.lua, as their types by their place in the step.
local keys_of_action = {
  clear_due = { [2] = 'hash', [3] = 'hash' },
  enqueue = { [2] = 'stream', [3] = 'hash', [4] = 'hash', [6] = 'zset' },
  hold_deadline = { [2] = 'hash', [3] = 'zset' },
  send_back = { [2] = 'stream', [5] = 'hash' },
}
local commands_of_actions = {
  hash = { 'HGET', 'HMGET', 'HEXISTS', 'HSET', 'HDEL', 'EXISTS' },
  zset = { 'ZSCORE', 'ZADD', 'ZREM' },
  stream = { 'XRANGE', 'XADD', 'XDEL' },
}

-- What would stop this step halfway, if it is an action. A job that is ended and then not queued is lost.
local function fault_of_action(step)
  for place, wanted in pairs(keys_of_action[step[1]] or {}) do
    local key = step[place]
    local found = redis.call('TYPE', key).ok
    if found ~= 'none' and found ~= wanted then
      return 'WRONGTYPE ' .. key .. ' holds a ' .. found .. ', not a ' .. wanted
    end
    for _, command in ipairs(commands_of_actions[wanted]) do
      if not redis.acl_check_cmd(command, key, key, key, key) then
        return 'NOPERM this user may not run ' .. command .. ' on ' .. key
      end
    end
  end
end
