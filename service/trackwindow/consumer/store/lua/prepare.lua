-- Create what an empty Redis lacks, and return the stored format. As a script that may write, it is
-- refused by a server that is read-only, out of memory or unable to save, which makes it the probe too.
local format, commands, planning = KEYS[1], KEYS[2], KEYS[3]
local found = redis.call('GET', format)
if found and not is_among(found, ARGV[4]) then return found end

if redis.pcall('TIME').err then
  return redis.error_reply('ERR scripts may not call TIME on this server or as this user, and planning needs it')
end

for i = 2, #KEYS do
  local kind = redis.call('TYPE', KEYS[i]).ok
  if kind ~= 'none' and kind ~= 'stream' then
    return redis.error_reply('WRONGTYPE ' .. KEYS[i] .. ' holds a ' .. kind .. ', not a stream')
  end
  if not redis.acl_check_cmd('XADD', KEYS[i], '*', 'event', '')
    or not redis.acl_check_cmd('XREADGROUP', 'GROUP', 'g', 'c', 'STREAMS', KEYS[i], '>') then
    return redis.error_reply('NOPERM this user may not read and write ' .. KEYS[i])
  end
end

-- From 0, so that commands sent before the first start are taken.
local function ensure_group(stream, name)
  if redis.call('EXISTS', stream) == 1 then
    for _, group in ipairs(redis.call('XINFO', 'GROUPS', stream)) do
      if as_table(group).name == name then return end
    end
  end
  redis.call('XGROUP', 'CREATE', stream, name, '0', 'MKSTREAM')
end

ensure_group(commands, ARGV[2])
ensure_group(planning, ARGV[3])
-- From here on the scripts of earlier releases write nothing. It comes last, so that a replica which
-- cannot work does not stop those that can.
if found ~= ARGV[1] then redis.call('SET', format, ARGV[1]) end
return ARGV[1]
