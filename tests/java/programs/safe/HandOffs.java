import java.lang.invoke.MethodHandles;
import java.lang.reflect.Array;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.TreeMap;
import java.util.concurrent.Callable;

/** Each box passes under a monitor, and only the JDK's code or native code touches what carries it. */
public class HandOffs {
    interface Sink {
        void put(Box box) throws Throwable;
    }

    static final class Carrier implements Cloneable {
        Box box;

        Carrier copy() throws CloneNotSupportedException {
            return (Carrier) clone();
        }
    }

    static void pass(Sink sink, Callable<Box> source) throws Exception {
        Object monitor = new Object();
        Threads.inTurn(() -> {
            Box box = Box.filled();
            synchronized (monitor) {
                try {
                    sink.put(box);
                } catch (Throwable failure) {
                    throw new AssertionError(failure);
                }
            }
        }, () -> {
            Box box;
            synchronized (monitor) {
                box = source.call();
            }
            box.value++;
        });
    }

    public static void main(String[] args) throws Exception {
        var deque = new ArrayDeque<Box>();
        pass(deque::add, deque::poll);
        var tree = new TreeMap<String, Box>();
        pass(box -> tree.put("key", box), () -> tree.get("key"));
        var list = new ArrayList<Box>();
        pass(list::add, () -> list.toArray(new Box[0])[0]);

        Box[] slots = new Box[1];
        pass(box -> System.arraycopy(new Box[] {box}, 0, slots, 0, 1), () -> slots[0]);
        pass(box -> slots[0] = box, () -> slots.clone()[0]);
        pass(box -> Arrays.fill(slots, box), () -> Arrays.copyOf(slots, 2)[0]);
        pass(box -> Array.set(slots, 0, box), () -> (Box) Array.get(slots, 0));

        var carrier = new Carrier();
        pass(box -> carrier.box = box, () -> carrier.copy().box);
        var field = Carrier.class.getDeclaredField("box");
        pass(box -> field.set(carrier, box), () -> carrier.box);
        pass(box -> carrier.box = box, () -> (Box) field.get(carrier));
        var setter = MethodHandles.lookup().unreflectSetter(field);
        pass(box -> setter.invoke(carrier, box), () -> carrier.box);
    }
}
