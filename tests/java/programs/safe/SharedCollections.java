import java.util.ArrayList;
import java.util.Collection;
import java.util.Collections;
import java.util.HashMap;
import java.util.Hashtable;
import java.util.List;
import java.util.Map;
import java.util.Vector;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentSkipListMap;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.CopyOnWriteArraySet;

/** Concurrent and synchronized collections publish their elements, also while they grow. */
public class SharedCollections {
    static final int SIZE = 40;

    static void fill(Map<Integer, Box> map, int first) {
        for (int key = first; key < SIZE; key += 2) {
            map.put(key, Box.filled());
        }
    }

    public static void main(String[] args) throws Exception {
        List<Map<Integer, Box>> maps = List.of(
            new ConcurrentHashMap<>(), new ConcurrentSkipListMap<>(), new Hashtable<>(),
            Collections.synchronizedMap(new HashMap<>()));
        for (Map<Integer, Box> map : maps) {
            Threads.together(() -> fill(map, 0), () -> fill(map, 1), () -> {
                for (int key = 0; key < SIZE; key++) {
                    while (map.get(key) == null) {
                        Thread.sleep(1);
                    }
                    map.remove(key).value++;
                }
            });
            Threads.Action cache = () -> Threads.check(map.computeIfAbsent(0, key -> Box.filled()).value == 1);
            Threads.inTurn(cache, cache);
        }

        var counts = new ConcurrentHashMap<String, Box>();
        Threads.Action count = () -> counts.compute("key", (key, old) -> {
            Box box = old == null ? new Box() : old;
            box.value++;
            return box;
        });
        Threads.together(count, count, count);

        List<Collection<Box>> collections = List.of(
            new CopyOnWriteArrayList<>(), new CopyOnWriteArraySet<>(), ConcurrentHashMap.newKeySet(),
            new Vector<>(), Collections.synchronizedList(new ArrayList<>()));
        for (Collection<Box> boxes : collections) {
            Threads.Action add = () -> boxes.add(Box.filled());
            Threads.inTurn(add, add, () -> boxes.forEach(box -> box.value++));
        }
    }
}
