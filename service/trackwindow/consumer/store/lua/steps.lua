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
