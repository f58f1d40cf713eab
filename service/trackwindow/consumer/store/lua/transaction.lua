-- A transaction: all writes or none.
-- Lua does not roll back, so whatever could stop a write is checked before the
-- first one; the script's flags make Redis check its memory before that. Returns the name of the
-- condition that failed, or 'ok'. Every transaction uses up one of its own conditions or is harmless
-- to repeat, since a client may send it twice.
if not is_among(redis.call('GET', KEYS[1]), ARGV[1]) then return 'format' end

local function has_entry(stream, id) return #redis.call('XRANGE', stream, id, id) == 1 end
local function pending(stream, group, id) return redis.call('XPENDING', stream, group, id, id, 1)[1] end

local conditions = {
  field = function(key, field, value) return (redis.call('HGET', key, field) or '') == value end,
  entry = has_entry,
  member = function(key, member) return redis.call('ZSCORE', key, member) end,
  deadline = function(_, ms) return now_ms() <= tonumber(ms) end,
  lease = function(stream, group, id, consumer)
    local entry = pending(stream, group, id)
    return entry and entry[2] == consumer
  end,
  silent = function(stream, group, id, ms)
    local entry = pending(stream, group, id)
    return entry and entry[3] >= tonumber(ms)
  end,
  -- These ids are the group's oldest pending entries.
  oldest = function(stream, group, ...)
    local ids = { ... }
    local oldest = redis.call('XPENDING', stream, group, '-', '+', #ids)
    for i, id in ipairs(ids) do
      if not oldest[i] or oldest[i][1] ~= id then return false end
    end
    return true
  end,
}

local actions = {
  -- A day stays due if a command has changed it since `stamp` was read.
  clear_due = function(due, changed, date, stamp, due_since)
    if (redis.call('HGET', changed, date) or '') == stamp then
      redis.call('HDEL', due, date)
    elseif redis.call('HEXISTS', due, date) == 1 then
      redis.call('HSET', due, date, due_since)
    end
  end,
  -- A network with a due day has exactly one entry in the planning stream.
  enqueue = function(planning, state, due, job, deadlines, network)
    local current, held = unpack(redis.call('HMGET', state, 'job', 'deadline'))
    if current and has_entry(planning, current) then return end
    redis.call('HDEL', state, 'deadline')
    if redis.call('EXISTS', due) == 1 then
      if held then redis.call('ZADD', deadlines, 'LT', held, network) end
      redis.call('HSET', state, 'job', redis.call('XADD', planning, '*', 'job', job))
    else
      redis.call('HDEL', state, 'job')
      redis.call('ZREM', deadlines, network)
    end
  end,
  hold_deadline = function(state, deadlines, network)
    local deadline = redis.call('ZSCORE', deadlines, network)
    if deadline then redis.call('HSET', state, 'deadline', deadline) end
    redis.call('ZREM', deadlines, network)
  end,
  send_back = function(planning, group, id, state, job)
    if pending(planning, group, id) or redis.call('XDEL', planning, id) == 0 then return end
    redis.call('HSET', state, 'job', redis.call('XADD', planning, '*', 'job', job))
  end,
}

-- The type of a step's key, by the first letter of its command or action.
local type_by_initial = { H = 'hash', X = 'stream', Z = 'zset', c = 'hash', h = 'hash', e = 'stream', s = 'stream' }
local steps, checked = steps_from(2), {}
for _, step in ipairs(steps) do
  local name, key, fault = step[1], step[2], fault_of_action(step)
  if fault then return redis.error_reply(fault) end
  if conditions[name] then
    if not conditions[name](unpack(step, 2)) then return name end
  elseif not checked[name .. key] then
    checked[name .. key] = true
    local wanted, found = type_by_initial[string.sub(name, 1, 1)], redis.call('TYPE', key).ok
    if wanted and found ~= 'none' and found ~= wanted then
      return redis.error_reply('WRONGTYPE ' .. key .. ' holds a ' .. found .. ', not a ' .. wanted)
    end
    if not actions[name] and not redis.acl_check_cmd(unpack(step)) then
      return redis.error_reply('NOPERM this user may not run ' .. name .. ' on ' .. key)
    end
  end
end

for _, step in ipairs(steps) do
  if actions[step[1]] then
    actions[step[1]](unpack(step, 2))
  elseif not conditions[step[1]] then
    redis.call(unpack(step))
  end
end
return 'ok'
